"""Turns cells into numbers: decimal marks, thousands separators, and the many ways to say that there is no value."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.analysis.recording import Quality
from heliowatch.arrays import Bools, Floats, Ints, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import Batch, Cells, as_mask, as_text, matching
from heliowatch.importing.options import DecimalMark
from heliowatch.importing.source import quoted
from heliowatch.importing.units import known_unit

MARKERS = (-7999.0, 7999.0, -6999.0, -999.0, -999.9, -9999.0, -9999.9, -9999.99, -99999.0)
# Instruments report overload as 9.9E+37, which single precision rounds to just below that.
_OVERLOAD = 9.89e37
_GAPS = " '\u2019\u00a0\u202f\u2009"
_SIGN = "[-+−–]?"


def _grammar(mark: str, group: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_GAPS}][0-9]{{3}})+)"
    return rf"{_SIGN}(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD]{_SIGN}[0-9]+)?"


_GRAMMAR: dict[DecimalMark, str] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_ANY_NUMBER = "|".join(_GRAMMAR.values())
_NUMBER = re.compile(_ANY_NUMBER)
_WITH_UNIT = re.compile(rf"(?:{_ANY_NUMBER})(\s*[^\d\s.,].*)")
_INTEGER = _SIGN + "[0-9]+"
# Starts as a number does, and is not the way Windows prints NaN and infinity (-1.#IND).
_NUMBER_LIKE = r"[-+−–\x{ff0d}('=]?\s*[.,]?\p{Nd}[^#]*"
_ACCOUNTING = rf"\((?:{_ANY_NUMBER})\)|(?:{_ANY_NUMBER})-"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def unit_suffix(cells: Iterable[str]) -> str:
    """The unit that every number of a column carries, as in `12.5 °C`, or an empty string."""
    endings = {"" if is_number(cell) else match[1] for cell in cells if (match := _WITH_UNIT.fullmatch(cell))}
    return ending if len(endings) == 1 and known_unit(ending := endings.pop()) else ""


def _without(text: Cells, suffix: str) -> Cells:
    return pc.replace_substring_regex(text, r"\Q" + suffix + r"\E$", "") if suffix else text


def find_decimal_mark(batches: Iterable[Batch], suffixes: dict[int, str], delimiter: str | None) -> DecimalMark:
    """Reads only as far as the first batch with a number that can be taken in just one way."""
    doubts: dict[str, str] = {}
    usual: DecimalMark = "point"
    for batch in batches:
        points = commas = 0
        for column, suffix in suffixes.items():
            text = _without(as_text(batch.columns[column]), suffix)
            if not as_mask(pc.match_substring_regex(text, "[.,]")).any():
                continue
            point, comma, whole = (matching(text, each) for each in (*_GRAMMAR.values(), _INTEGER))
            points, commas = points + int((point & ~comma).sum()), commas + int((comma & ~point).sum())
            for mark in ".,":
                either = point & comma & as_mask(pc.match_substring(text, mark))
                # A mark is taken for the decimal one where that is the custom, unless it stands among whole numbers.
                custom = mark == "." or delimiter == ";"
                usual = "comma" if either.any() and mark == "," else usual
                if either.any() and (not custom or (whole.any() and delimiter != ",")):
                    index = int(either.argmax())
                    doubts.setdefault(mark, f"Line {batch.lines[index]} has {quoted(text[index].as_py())}")
        if points or commas:
            return "point" if points >= commas else "comma"
        if delimiter == "," and not doubts:
            break
    if doubts:
        raise HeliowatchError(
            f"{next(iter(doubts.values()))}, and no number in the file shows whether that mark separates decimals or "
            "thousands. Give the decimal mark with --decimal point or --decimal comma."
        )
    return usual


@dataclass(frozen=True)
class Parsed:
    """`words` marks the cells that hold text instead of a number."""

    values: Floats
    words: Bools


class Numbers:
    """`stated` says that the mark is the user's or the format's word, and not a finding."""

    def __init__(self, mark: DecimalMark, missing: Sequence[str] = (), *, stated: bool = False) -> None:
        self.mark = mark
        self._stated = stated
        self._missing = pa.array([each.strip() for each in missing], pa.string())
        own = [
            float(each.replace(",", "."))
            for each in missing
            if re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", each)
        ]
        with np.errstate(over="ignore"):
            self._markers = np.unique([*MARKERS, *own, *np.array([*MARKERS, *own], dtype=np.float32)])

    def samples(self, cells: Cells, lines: Ints, name: str, suffix: str = "") -> tuple[Floats, Ints]:
        """The values, NaN where there is none, and their quality."""
        parsed = self.parse(cells, lines, name, suffix)
        values, quality = self.screened(parsed.values)
        quality[parsed.words] = Quality.BAD
        return values, quality

    def screened(self, values: Floats) -> tuple[Floats, Ints]:
        marked = self.is_marker(values)
        quality = np.full(len(values), Quality.GOOD, dtype=np.int64)
        quality[np.isnan(values)], quality[marked] = Quality.NOT_A_NUMBER, Quality.BAD
        return np.where(marked, np.nan, values), quality

    def is_marker(self, values: Floats) -> Bools:
        return np.isin(values, self._markers) | (np.abs(values) >= _OVERLOAD)

    def parse(self, cells: Cells, lines: Ints, name: str | None, suffix: str = "") -> Parsed:
        """Refuses a damaged number in the column `name`. With no name, such a cell is just not a number."""
        if (plain := self._plain(cells)) is not None:
            return Parsed(plain, np.zeros(len(plain), dtype=np.bool_))
        text = _without(as_text(cells), suffix)
        text = pc.if_else(pc.is_in(text, self._missing), "missing", text)
        valid = matching(text, _GRAMMAR[self.mark])
        values = np.full(len(text), np.nan)
        values[valid] = self._converted(text.filter(pa.array(valid)))
        others = np.flatnonzero(~valid)
        rest = pc.utf8_lower(text.take(others))
        values[others[matching(rest, "true")]], values[others[matching(rest, "false")]] = 1.0, 0.0
        words = np.zeros(len(text), dtype=np.bool_)
        words[others] = ~matching(rest, "|nan|true|false")
        if name is not None:
            self._check(text, valid, lines, name)
        return Parsed(values, words)

    def _plain(self, cells: Cells) -> Floats | None:
        if pa.types.is_string(cells.type) and self.mark == "comma":
            # Replacing within the array's one buffer of characters is far quicker than cell by cell.
            valid, offsets, characters = cells.buffers()
            data = characters.to_pybytes() if characters else b""
            if b"." in data:
                return None
            buffers = [valid, offsets, pa.py_buffer(data.replace(b",", b"."))]
            cells = pa.Array.from_buffers(pa.string(), len(cells), buffers, offset=cells.offset)
        try:
            return floats(pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None

    def _converted(self, text: Cells) -> Floats:
        if (plain := self._plain(text)) is not None:
            return plain
        group = "," if self.mark == "point" else "."
        for pattern, replacement in ((f"[{group}{_GAPS}+]", ""), ("[−–]", "-"), ("[dD]", "e"), (",", ".")):
            text = pc.replace_substring_regex(text, pattern, replacement)
        return floats(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False))

    def _check(self, text: Cells, valid: Bools, lines: Ints, name: str) -> None:
        def cell(index: int) -> str:
            return f"Line {lines[index]} has {quoted(text[int(index)].as_py())} in {name}"

        others = np.flatnonzero(~valid)
        rest = text.take(others)
        if len(foreign := others[matching(rest, _ANY_NUMBER)]):
            raise HeliowatchError(
                f"{cell(foreign[0])}, but the decimal mark was taken to be a {self.mark}. "
                "Give the right one with --decimal, or save the file with one mark throughout."
            )
        damaged = others[matching(rest, _NUMBER_LIKE)]
        # Where such cells outnumber the numbers, the column is one of labels or remarks.
        damaged = damaged if len(damaged) <= valid.sum() else others[matching(rest, _ACCOUNTING)]
        if len(damaged):
            raise HeliowatchError(
                f"{cell(damaged[0])}, which is not a number. Correct it, or name it with --missing to leave it out."
            )
        group = "," if self.mark == "point" else "."
        grouped = valid & as_mask(pc.match_substring(text, group))
        if self._stated or not grouped.any():
            return
        # 1,234 is believed to be thousands only beside 1,234.5 or in a column of whole numbers.
        either = grouped & matching(text, _GRAMMAR["comma" if self.mark == "point" else "point"])
        whole = matching(text, _INTEGER)
        if (either == grouped).all() and not (whole.any() and (whole | either)[valid].all()):
            raise HeliowatchError(
                f"{cell(int(either.argmax()))}, although the file's decimal mark is a {self.mark}. "
                f"If that separates thousands, confirm it with --decimal {self.mark}."
            )
