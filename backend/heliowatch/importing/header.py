"""Finds where the data starts, and the names and units above it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import mode

from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import Grid, Row, check_width
from heliowatch.importing.labels import is_comment, key, names_time
from heliowatch.importing.numbers import is_number
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import is_stamp, is_time_of_day
from heliowatch.importing.units import known_unit

_NO_ROWS = "No rows of numbers or times were found. If the file has some, give --delimiter or --header-line."
_MOST_HEADER_ROWS = 6
_MOST_ROWS_OF_SETTINGS = 5


@dataclass(frozen=True)
class Header:
    """One name and one unit for each column, empty where the file gives none. `sample` is the first rows of data."""

    names: Sequence[str]
    units: Sequence[str]
    line: int | None
    above: Sequence[Row]
    sample: Sequence[Row]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if row[column]]

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def find(self, wanted: str, option: str) -> int:
        """The column that a user names, or numbers from 1."""
        for column, name in enumerate(self.names):
            if name.casefold() == wanted.strip().casefold():
                return column
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        known = ", ".join(quoted(self.label(column)) for column in range(min(len(self.names), 12)))
        raise HeliowatchError(f"{option} {quoted(wanted)} is not a column. The columns begin with {known}.")


def kind_of(cell: str) -> str:
    """N for a number, T for a date or time, W for words and a dot for nothing."""
    if not cell:
        return "."
    return "N" if is_number(cell) else "T" if is_stamp(cell) or is_time_of_day(cell) else "W"


def find_header(grid: Grid, options: ReadOptions) -> Header:
    rows = grid.head
    given = options.header_line
    if given is None and grid.layout.header_line is not None:
        given = grid.layout.header_line
    plain = [row for row in rows if not is_comment(row[0])]
    toa5_line = next((names.line for logger, names in pairwise(plain) if logger[0] == "TOA5"), None)
    given = toa5_line if given is None else given
    if given and not any(row.line == given for row in rows):
        raise HeliowatchError(f"Line {given} is empty, so it cannot hold the names. Correct --header-line.")
    first = sum(row.line <= given for row in rows) if given else 0
    kinds = ["".join(map(kind_of, row.cells)) if not is_comment(row[0]) else "W" for row in rows]
    start = first + _first_data_row(rows[first:], kinds[first:])
    names = first - 1 if given else None if given == 0 else _names_row(rows[:start], kinds[start:])
    if names is not None:
        # A first row of data whose time is damaged must not pass for a part of the header.
        start = next((i for i in range(names + 1, start) if kinds[i].count("N") > kinds[i][1:].count("W")), start)
    sample = [row for row, kind in zip(rows[start:], kinds[start:], strict=True) if "N" in kind or "T" in kind]
    width = max(row.extent for row in sample)
    check_width(max(width, rows[names].extent if names is not None else 0))
    if names is None:
        if len(sample) < 2 and "T" not in kinds[start] and "W" in kinds[start]:
            raise HeliowatchError(_NO_ROWS)
        width = width if grid.aligned else mode(min(len(row.cells), width) for row in sample)
        return Header([""] * width, [""] * width, None, rows[:start], sample)
    header = _named(rows, names, start, sample, grid.layout.delimiter == " ")
    return _padded(header, 0, width - len(header.names)) if grid.aligned else _aligned(header, options)


def _first_data_row(rows: Sequence[Row], kinds: Sequence[str]) -> int:
    """Rows are grouped by where their first value stands. The group that holds the most values is the data."""
    shapes = [(found.start(), "T" in kind) if (found := re.search("[NT]", kind)) else None for kind in kinds]
    scores = Counter[tuple[int, bool]]()
    for shape, kind in zip(shapes, kinds, strict=True):
        if shape is not None:
            weight = 50 if shape[1] and "N" in kind else 1 if "W" in kind[: shape[0]] else 5
            scores[shape] += weight * (kind.count("N") + kind.count("T"))
    if not scores:
        raise HeliowatchError(_NO_ROWS)
    best = max(scores, key=scores.__getitem__)
    members = [index for index, shape in enumerate(shapes) if shape == best]
    usual = mode(kinds[index].rstrip(".") for index in reversed(members))
    start = members[0]
    for index in range(start, members[-1]):
        # A few settings can look like data, but then a row of names follows them.
        if shapes[index] is None and kinds[index].count("W") >= max(2, 0.6 * len(usual.replace(".", ""))):
            before = [each for each in members if start <= each < index]
            if len(before) > _MOST_ROWS_OF_SETTINGS or any(kinds[each].rstrip(".") == usual for each in before):
                break
            if before and not any(row.cells == rows[index].cells for row in rows[:start]):
                start = next(each for each in members if each > index)
    time = usual.find("T")
    while start and (kinds[start - 1].lstrip(".")[0] in "NT" or (time > 0 and kinds[start - 1][time:][:2] == "TN")):
        if time >= 0 and "T" not in kinds[start - 1] and not rows[start - 1][time]:
            break  # These may be channel numbers, with no name over the time.
        start -= 1
    return start


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.filled if not names_time(cell) and key(cell) not in ("unit", "units", "rn")]
    units = [
        bool(known_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)|-|\w{1,3}/\w{1,3}|yy.*|dd.*|hh.*", cell))
        for cell in cells
    ]
    return (key(row[0]) in ("unit", "units", "ts") and not cells) or (bool(cells) and sum(units) >= len(cells) / 2)


def _names_row(above: Sequence[Row], kinds: Sequence[str]) -> int | None:
    filled = mode(len(kind.replace(".", "")) for kind in kinds if "N" in kind or "T" in kind)
    candidates: list[tuple[int, bool]] = []
    for index in reversed(range(max(len(above) - _MOST_HEADER_ROWS, 0), len(above))):
        row = above[index]
        timed = any(map(names_time, row.filled[:3]))
        dated = any(kind_of(cell) == "T" for cell in row.cells)
        if not dated and len(row.filled) >= min(filled, 2 if timed else max(2, 0.5 * filled)) - (not row[0]):
            candidates.append((index, timed))
        elif any(not _is_units(above[each]) for each, _ in candidates):
            break
    if not candidates:
        return None
    # Names such as A, V and K look like units, so a units row needs a row above it that could be its names.
    top, _ = candidates[-1]
    plain = [
        (index, timed)
        for index, timed in candidates
        if index == top
        or not _is_units(above[index])
        or above[index].extent > above[index - 1].extent
        or (timed and all(len(cell) == 1 for cell in above[index].filled[1:]))
    ]
    timed_rows = [index for index, timed in reversed(plain) if timed]
    if timed_rows:
        return max(timed_rows, key=lambda index: above[index].extent)
    return next((index for index, _ in plain if not all(map(is_number, above[index].filled[1:]))), plain[0][0])


def _named(rows: Sequence[Row], at: int, start: int, sample: Sequence[Row], spaced: bool) -> Header:
    row, below = rows[at], rows[at + 1 : start]
    names = [row[0].lstrip("#").strip(), *row.cells[1:]]
    if spaced:
        names = re.findall(r"[^\0]+(?:\0[\[(][^\0]*)?", "\0".join(names))
        names = [name.replace("\0", " ") for name in names]
    toa5 = any(each[0] == "TOA5" for each in rows[:at])
    upper = rows[at - 1] if at else Row(0, ())
    units = below[0] if toa5 and below else next(filter(_is_units, below), Row(0, ()))
    if not units.cells and len(upper.filled) >= len(names) - 1 and upper.extent == row.extent and _is_units(upper):
        units, upper = upper, Row(0, ())
    width = max(Row(0, names).extent, units.extent)
    names = [Row(0, names)[column] for column in range(width)]
    lower = next((each for each in below if each is not units and len(each.filled) > 1), None)
    times = [column for column, cell in enumerate(sample[0].cells) if kind_of(cell) == "T"]
    own = [name for name in names if name and not names_time(name)]
    over_times = len(times) > 1 and all(upper[column] for column in times) and len(upper.filled) == len(times)
    if lower and not toa5 and (len(set(own)) < len(own) or lower.extent > width):
        names = _joined(Row(0, names), lower)
    elif len(set(own)) < len(own) and (
        over_times or (len(upper.filled) > 1 and not upper[0] and upper.extent <= width)
    ):
        names = _joined(upper, Row(0, names))
    elif len(times) > 1 and own == [row[column] for column in times]:
        # A historian's sheet may name each pair of time and value above its time.
        names = ["", *names]
    stated = [units[column] for column in range(len(names))]
    names = [name or (unit if names_time(unit) else "") for name, unit in zip(names, stated, strict=True)]
    return Header(names, stated, row.line, rows[:start], sample)


def _joined(upper: Row, lower: Row) -> list[str]:
    """Two rows of names where one alone repeats itself. An upper name stretches over the empty cells to its right."""
    width = max(upper.extent, lower.extent)
    groups = [Row(0, upper.cells[: column + 1]).filled[-1:] for column in range(width)]
    alike = len({name for name in lower.filled if not names_time(name)}) == 1
    own = [[] if names_time(lower[column]) else group for column, group in enumerate(groups)]
    return [" ".join(group if alike and group else [*group, lower[column]]).strip() for column, group in enumerate(own)]


def _padded(header: Header, at: int, count: int) -> Header:
    """With `count` nameless columns more: before column `at` - 1, or at the end if `at` is 0."""
    cut = at - 1 if at else len(header.names)
    blank = [""] * count
    return replace(
        header,
        names=[*header.names[:cut], *blank, *header.names[cut:]],
        units=[*header.units[:cut], *blank, *header.units[cut:]],
    )


def _aligned(header: Header, options: ReadOptions) -> Header:
    """Where all rows have more fields than there are names, or fewer, only the time can show which go together."""
    width, first = len(header.names), header.sample[0]
    extra = mode(row.extent for row in header.sample) - width
    times = [column for column, cell in enumerate(first.cells) if kind_of(cell) == "T"]
    named = next((column for column, name in enumerate(header.names) if names_time(name)), None)
    if extra > 0 and options.uneven_rows:
        return _padded(header, int(options.uneven_rows == "first"), extra)
    if extra > 0 and times and named is not None:
        if times[0] == named + extra:
            return _padded(header, 1, extra)
        if extra == 1 and times[:2] == [named, named + 1] and not names_time(Row(0, header.names)[named + 1]):
            return _padded(header, named + 2, 1)
    fields = max(len(row.cells) for row in header.sample)
    if fields < width and options.uneven_rows == "first":
        return replace(header, names=header.names[-fields:], units=header.units[-fields:])
    if fields < width and all(key(name).rstrip("s") in ("comment", "note", "remark") for name in header.names[fields:]):
        return header
    if fields < width and options.uneven_rows is None:
        raise HeliowatchError(
            f"Line {header.line} has {width} names but line {first.line} and those after it have {fields} fields, so "
            "values could land under the wrong name. If it is the last or the first names that have no values, give "
            "--uneven-rows last or --uneven-rows first."
        )
    return header
