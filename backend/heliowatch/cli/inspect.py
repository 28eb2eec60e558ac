"""`heliowatch inspect`: what a file holds."""

import json
from dataclasses import asdict
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heliowatch.cli.read_options import with_read_options
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import printable

if TYPE_CHECKING:
    from heliowatch.importing.summary import Figures, FrameSummary, TableSummary

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", " ": "spaces"}


@with_read_options
def inspect(
    file: Annotated[Path, typer.Argument(help="A table or an IR frame, gzipped or not.", show_default=False)],
    options: ReadOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for another program.")] = False,
    kind: Annotated[
        Literal["table", "frame"] | None, typer.Option("--as", help="What the file is, if that is mistaken.")
    ] = None,
) -> None:
    """Show what a file holds and how it was understood. Stores nothing."""
    from heliowatch.importing.summary import FrameSummary, summarise

    summary = summarise(file, options, kind)
    if as_json:
        document = _frame_json(summary) if isinstance(summary, FrameSummary) else _table_json(summary)
        typer.echo(json.dumps(document, indent=2, allow_nan=False))
    elif isinstance(summary, FrameSummary):
        rows, columns = summary.shape
        facts = {"File": file.name, "Frame": f"{rows} rows × {columns} columns"}
        _show(facts, [("Pixels", "degC", summary.celsius)], [])
    else:
        _show_table(file, summary)


def _figures(figures: "Figures") -> dict[str, float | None]:
    return {"n": figures.n, "mean": figures.mean, "min": figures.min, "max": figures.max}


def _frame_json(summary: "FrameSummary") -> dict[str, object]:
    return {"kind": "frame", "shape": summary.shape, "unit": "degC", **_figures(summary.celsius)}


def _table_json(summary: "TableSummary") -> dict[str, object]:
    first, last = _span(summary)
    return {
        "kind": "table",
        "rows": summary.rows,
        "first": first,
        "last": last,
        "columns": {info.name: {**_figures(figures), "unit": info.unit} for info, figures in summary.columns.items()},
        "layout": asdict(summary.layout),
    }


def _span(summary: "TableSummary") -> list[str | None]:
    """In the file's own zone, so that the times look as they do in it."""
    from heliowatch.importing.zones import known_zone

    zone: tzinfo = known_zone(summary.layout.zone or "UTC") or UTC
    return [
        None if time is None else datetime.fromtimestamp(time, zone).isoformat()
        for time in (summary.first, summary.last)
    ]


def _show_table(file: Path, summary: "TableSummary") -> None:
    layout = summary.layout
    first, last = _span(summary)
    form = [
        layout.format,
        layout.encoding,
        layout.delimiter and f"separated by {_DELIMITERS.get(layout.delimiter, layout.delimiter)}",
        layout.decimal and f"decimal {layout.decimal}",
        layout.sheet and f"sheet {layout.sheet}",
        f"names on line {layout.header_line}" if layout.header_line else None,
        "one row for each tag and time" if layout.shape == "long" else None,
    ]
    facts = {
        "File": file.name,
        "Format": ", ".join(filter(None, form)),
        "Time": layout.time or "none found; if a column holds it, give --time-column",
        "Zone": "not stated, so taken as UTC; give --timezone if it is not" if layout.zone_assumed else layout.zone,
        "Rows": f"{summary.rows:,}",
        "First": first,
        "Last": last,
    }
    columns = [(info.name, info.unit or "", figures) for info, figures in summary.columns.items()]
    _show({label: fact for label, fact in facts.items() if fact}, columns, list(layout.notes))


def _show(facts: dict[str, str], columns: "list[tuple[str, str, Figures]]", notes: list[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    def plain(text: str) -> Text:
        """Neither markup nor a terminal's escape codes in a file take effect."""
        return Text(printable(text))

    head = Table.grid(Column(style="bold"), Column(overflow="fold"), padding=(0, 2))
    for label, fact in facts.items():
        head.add_row(label, plain(fact))
    numeric = (Column(title, justify="right", no_wrap=True) for title in ("Good values", "Mean", "Min", "Max"))
    body = Table(Column("Column", overflow="fold"), Column("Unit", overflow="fold"), *numeric, box=box.SIMPLE_HEAD)
    for name, unit, figures in columns:
        numbers = ("–" if value is None else f"{value:.6g}" for value in (figures.mean, figures.min, figures.max))
        body.add_row(plain(name), plain(unit), f"{figures.n:,}", *numbers)
    console = Console()
    console.print(head, body)
    for note in notes:
        console.print(plain(note))
