"""One sheet of an xlsx workbook as a grid."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import islice
from typing import IO

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import HEAD_ROWS, Batch, Row, check_width
from heliowatch.importing.header import kind_of
from heliowatch.importing.model import Layout
from heliowatch.importing.numbers import is_number
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import MIB, Source, quoted

# A sheet is held in memory as a full rectangle, empty cells included.
MOST_UNPACKED_BYTES = 512 * MIB
MOST_CELLS = 20_000_000
_CELLS_AT_ONCE = 200_000
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)([0-9]+)["'][^>]*(?<!/)>""")


class WorkbookGrid:
    aligned = True

    def __init__(self, source: Source, options: ReadOptions) -> None:
        with source.seekable() as file:
            _check_size(file)
            file.seek(0)
            self._sheet = _chosen_sheet(CalamineWorkbook.from_filelike(file), options.sheet)
        check_width(self._sheet.width)
        self._comma = options.decimal == "comma"
        self.head: Sequence[Row] = list(islice(_rows(self._sheet, self._comma), HEAD_ROWS + (options.header_line or 0)))
        self.layout = Layout("xlsx", sheet=self._sheet.name)

    def batches(self, first_line: int, width: int) -> Iterator[Batch]:
        rows = (row for row in _rows(self._sheet, self._comma) if row.line >= first_line)
        while some := list(islice(rows, _CELLS_AT_ONCE // width)):
            yield Batch.of(some, width, min(some[-1].line / (self._sheet.total_height + 1), 1.0))


def _rows(sheet: CalamineSheet, comma: bool) -> Iterator[Row]:
    for line, values in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        cells = [_text(value, comma) for value in values]
        if any(cells):
            yield Row(line, cells)


def _text(value: object, comma: bool) -> str:
    """With `comma`, numbers that were typed in as text have a decimal comma."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        return str(value) if not value.days else repr(value.total_seconds())
    text = " ".join(str(value).split())
    return text.translate({ord(","): ".", ord("."): ","}) if comma and is_number(text) else text


def _check_size(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not any(member.filename == "xl/workbook.xml" for member in members):
            raise HeliowatchError("The file is a zip archive but no xlsx workbook. Unpack it, or save it as .xlsx.")
        if sum(member.file_size for member in members) > MOST_UNPACKED_BYTES:
            raise HeliowatchError(
                f"The workbook after unpacking is larger than the limit of {MOST_UNPACKED_BYTES // MIB} MiB. "
                "Save it as CSV."
            )
        for member in members:
            with archive.open(member) as part:
                rows = columns = 0
                tail = b""
                while piece := part.read(MIB):
                    if cells := _FILLED_CELL.findall(tail + piece):
                        letters, numbers = zip(*cells, strict=True)
                        rows = max(rows, *map(int, set(numbers)))
                        columns = max(columns, *map(_column_number, set(letters)))
                    tail = piece[-200:]
                    if rows * columns > MOST_CELLS:
                        raise HeliowatchError(
                            f"A sheet spans more than the limit of {MOST_CELLS:,} cells. Save it as CSV."
                        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _chosen_sheet(book: CalamineWorkbook, wanted: str | None) -> CalamineSheet:
    """Without a name: the only sheet that has rows of times and numbers, or failing that, of numbers."""
    if wanted is not None:
        if wanted not in book.sheet_names:
            raise HeliowatchError(
                f"There is no sheet {quoted(wanted)}. Give --sheet as one of {_listed(book.sheet_names)}."
            )
        return book.get_sheet_by_name(wanted)
    names = [
        each.name
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
    ]
    if len(names) > 1:
        ranks = {name: _rank(book.get_sheet_by_name(name)) for name in names}
        names = [name for name in names if ranks[name] == max(ranks.values()) > 0]
    if not names:
        raise HeliowatchError("No visible sheet holds numbers. Name the sheet to read with --sheet.")
    if len(names) > 1:
        raise HeliowatchError(f"Several sheets hold data. Give --sheet as one of {_listed(names)}.")
    return book.get_sheet_by_name(names[0])


def _rank(sheet: CalamineSheet) -> int:
    kinds = [[kind_of(cell) for cell in row.cells] for row in islice(_rows(sheet, False), 100)]
    rows = sum("N" in kind and ("T" in kind or kind.count("N") > 1) for kind in kinds)
    return 2 if rows > 1 else int(any("N" in kind for kind in kinds))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names))
