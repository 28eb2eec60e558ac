"""Previews and imports as text for a terminal."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from rich.console import Console
from rich.progress import Progress

from heliowatch.cli.terminal import print_table
from heliowatch.importing.source import printable
from heliowatch_dashboard.imports import wording

Json = dict[str, Any]


@contextlib.contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def _say(lines: Iterable[str]) -> None:
    print("\n".join(map(printable, lines)))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print()
    print_table(headings, ([printable(cell) for cell in row] for row in rows))


def print_preview(preview: Json) -> None:
    for tables in preview["tables"]:
        print(printable(wording.names(file["name"] for file in tables["files"])))
        _say(f"  {label + ':':8}{fact}" for label, fact in wording.table_facts(tables, "UTC"))
        _table(
            ["Column", "Good values", "Min", "Mean", "Max", "Unit", "Tag", "Tag is"],
            (
                [
                    *(each["name"], f"{each['n']:,}"),
                    *(wording.figure(each[name]) for name in ("min", "mean", "max")),
                    *(
                        each["unit"] or "",
                        each["tag"] or "left out",
                        wording.basis(each),
                    ),
                ]
                for each in tables["columns"]
            ),
        )
        _say([*wording.notes(tables), *(f"Warning: {c['warning']}" for c in tables["columns"] if c["warning"]), ""])
    if frames := preview["frames"]:
        _say(["IR frames", *(f"  {label + ':':9}{fact}" for label, fact in wording.frame_facts(frames, "UTC")), ""])
    for warning in preview["warnings"]:
        _say([f"Warning: {warning}"])


def problems(preview: Json) -> str:
    lines = [printable(problem["message"]) for problem in preview["problems"][:10]]
    if more := preview["problem_count"] - len(lines):
        lines.append(f"There are {more:,} more problems.")
    if any(problem["column"] or "has a tag" in problem["message"] for problem in preview["problems"]):
        lines.append("A column's tag and unit are given as in --map 'FT101=flow:t/h'.")
    return "\n".join([*lines, "Nothing was stored."])


def print_nothing_stored(preview: Json) -> None:
    print("This is a preview: nothing was stored.")


def print_import(record: Json) -> None:
    if record["state"] == "undone":
        print(f"Import {record['id']} is undone.")
        return
    _say([f"Import {record['id']} is stored: {wording.period(record, 'UTC')}.", *wording.outcome(record)])
    if examples := record["outcome"]["conflict_examples"]:
        _table(wording.CONFLICT_HEADINGS, (wording.conflict(each, "UTC") for each in examples))
    print("Its KPIs are being computed." if record["analysing"] else "Its KPIs have been computed.")
    print(f"To take it back, give --undo {record['id']}.")


def print_imports(listed: Json) -> None:
    if not listed["items"]:
        print("Nothing has been imported yet.")
        return
    _table(
        ["Import", "State", "Made (UTC)", "Period", "Files"],
        (
            [
                *(str(each["id"]), each["state"], f"{datetime.fromisoformat(each['created']):%Y-%m-%d %H:%M}"),
                *(wording.period(each, "UTC"), wording.files(each)),
            ]
            for each in listed["items"]
        ),
    )
