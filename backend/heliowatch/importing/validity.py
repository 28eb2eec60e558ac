"""Columns that say whether a row's value can be believed."""

import re
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Bools
from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import Batch, as_text
from heliowatch.importing.header import Header
from heliowatch.importing.labels import key
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted

_GOOD = re.compile(r"good.*|ok|valid|gut|normal")
_BAD = re.compile(r"(bad|uncertain|invalid|questionable|error|fail|fault|stale|suspect|schlecht|not|comm|no ).*")
_YES = ("1", "true", "yes", "y", "wahr", "ja", "verdadero", "vrai")
_NO = ("0", "false", "no", "n", "falsch", "nein", "falso", "faux", "")
_AFFIRMS = re.compile(".*(validity|valid|gültigkeit|good)")
_DENIES = re.compile(".*(questionable|invalid|isbad)")
_FLAG = re.compile(
    ".*(quality|qualit[äéà].?|calidad|status|state|estado|valid|validity|gültigkeit|flag)(code)?|(is)?good|questionable|qc"
)
_OPC_GOOD = range(192, 220)


def is_flag_name(name_key: str) -> bool:
    return bool(_FLAG.fullmatch(name_key))


def is_verdict(cell: str) -> bool:
    return bool(_GOOD.fullmatch(cell.lower()) or _BAD.fullmatch(cell.lower()))


def _plain(code: str) -> str:
    code = code.strip().lower()
    if re.fullmatch("0x[0-9a-f]+", code):
        return str(int(code, 16))
    return f"{float(code.replace(',', '.')):.12g}" if re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", code) else code


@dataclass(frozen=True)
class Validity:
    """Numeric codes differ by system: 0 is good in OPC UA and PI, and bad in OPC DA. None is guessed."""

    column: int
    name: str
    given: frozenset[str]
    first_codes: frozenset[str]

    @classmethod
    def of(cls, header: Header, column: int, options: ReadOptions) -> "Validity":
        given, codes = (frozenset(map(_plain, each)) for each in (options.good_quality, header.cells(column)))
        return cls(column, header.label(column), given, codes)

    def good(self, batch: Batch) -> Bools:
        coded = as_text(batch.columns[self.column]).dictionary_encode()
        which = coded.indices.to_numpy()
        verdicts = [self._verdict(_plain(code)) for code in coded.dictionary.to_pylist()]
        if None in verdicts:
            index = int((which == verdicts.index(None)).argmax())
            raise HeliowatchError(
                f"Line {batch.lines[index]} has {quoted(coded[index].as_py())} in {quoted(self.name)}, and the file "
                "does not say which codes mean a good value. Give each of them with --good-quality."
            )
        good: Bools = np.array(verdicts, dtype=np.bool_)[which]
        return good

    def _verdict(self, code: str) -> bool | None:
        if _DENIES.fullmatch(key(self.name)) and code in (*_YES, *_NO):
            return code in _NO
        if self.given:
            return code in self.given
        if _GOOD.fullmatch(code) or _BAD.fullmatch(code):
            return _GOOD.fullmatch(code) is not None
        if _AFFIRMS.fullmatch(key(self.name)) and (code in (*_YES, *_NO) or self.first_codes & set(_YES)):
            return code in _YES
        if not code:
            # Some exports fill the column only when something is wrong.
            return not any(self._verdict(each) for each in self.first_codes)
        if "192" in self.first_codes:
            return code.isdecimal() and int(code) in _OPC_GOOD
        if any(_GOOD.fullmatch(each) for each in self.first_codes):
            return False
        # If all rows have the same usual code, it is the good one.
        return True if self.first_codes == {code} and code in ("0", "1", "128", "true") else None
