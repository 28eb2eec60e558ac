"""Results as text for a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch_dashboard.numbers import MISSING, with_uncertainty


def plus_minus(value: float | None, u: float | None, factor: float) -> str:
    if value is None or u is None:
        return MISSING
    return " ± ".join(with_uncertainty(value * factor, COVERAGE_FACTOR * u * factor))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """At its full width: a narrow terminal may wrap a line, but never cuts a number."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if position else "left", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=1000).print(table)
    print()
