"""Results as text for a terminal."""

import re
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from heliowatch.cli.escaping import escaped
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch_dashboard.numbers import MISSING, with_uncertainty

# A cell may hold a user's text, such as a test's name.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plus_minus(value: float | None, u: float | None, factor: float) -> str:
    if value is None or u is None:
        return MISSING
    return " ± ".join(with_uncertainty(value * factor, COVERAGE_FACTOR * u * factor))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[str] = ()) -> None:
    """At its full width: a narrow terminal may wrap a line, but never cuts a number.

    Columns are aligned to the right, but for the first and those whose headings are in `left`.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if position and heading not in left else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(_CONTROLS.sub(lambda found: escaped(found[0]), cell)) for cell in row))
    Console(width=1000).print(table)
    print()
