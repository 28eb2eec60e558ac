"""Draws the preview, with the controls that settle its problems and choose each column's tag."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.imports import options, wording
from heliowatch_dashboard.widgets import button, select, table

_MOST_PROBLEMS = 5
_MOST_COLUMNS = 80
_HEADINGS = ("Column", ">Good values", ">Missing", ">Min", ">Mean", ">Max", "Tag", "", "Unit in the file")
_SCALE = ("frame_scale", "frame_offset", "frame_unit")


class Drawing:
    """Controls are numbered, since users' text has no place in an id. The store `shown` says what each stands for."""

    def __init__(self, preview: Json, settings: Json, plant: Json) -> None:
        self._preview, self._settings, self._zone = preview, settings, plant["timezone"]
        self._units = {tag["name"]: tag["units"] for tag in preview["tags"]}
        self._unplaced = dict.fromkeys(n for n in options.OPTIONS if plant["kind"] == "tower" or n not in _SCALE)
        self._columns: list[Json] = []
        self._fixes: list[Json] = []

    def draw(self) -> list[Component]:
        preview = self._preview
        cards = [self._verdict(), *self._findings(), *map(self._tables, preview["tables"])]
        if frames := preview["frames"]:
            facts = _facts(wording.frame_facts(frames, self._zone))
            scale = self._controls(_SCALE if self._settings["options"].keys() & _SCALE else ())
            about = [html.H2("IR frames", className="title"), facts, html.Div(scale, className="toolbar")]
            cards.append(html.Section(about, className="card"))
        chosen = bool(self._unplaced.keys() & self._settings["options"].keys())
        more = html.Div(self._controls(list(self._unplaced)), className="options")
        cards.append(html.Details([html.Summary("Reading options"), more], open=chosen, className="card"))
        shown = {"columns": self._columns, "fixes": self._fixes, "guesses": _guesses(preview)}
        return [*cards, dcc.Store(id={"type": "import-shown", "index": 0}, data=shown)]

    def _verdict(self) -> Component:
        preview = self._preview
        mapped = [column for tables in preview["tables"] for column in tables["columns"] if column["tag"]]
        values, tags = sum(column["n"] for column in mapped), len({column["tag"] for column in mapped})
        parts = [f"{wording.count(values, 'value')} of {wording.count(tags, 'tag')}"] * bool(mapped)
        parts += [wording.count(preview["frames"]["count"], "frame")] if preview["frames"] else []
        title = f"Ready to import {' and '.join(parts)}"
        if not preview["ready"]:
            title = f"{wording.count(preview['problem_count'], 'problem')} to settle first"
        guessed = len(_guesses(preview))
        advice = f"{wording.count(guessed, 'guessed tag')} to check below. " * bool(guessed) + "Nothing is stored yet."
        row = [
            html.H2(title, className="title"),
            html.Span(advice, className="muted"),
            button("Discard", {"type": "import-do", "what": "discard"}, "push"),
            button("Import", {"type": "import-do", "what": "start"}, "primary", disabled=not preview["ready"]),
        ]
        return html.Section(html.Div(row, className="toolbar"), className="card verdict")

    def _findings(self) -> list[Component]:
        preview = self._preview
        lines = [self._obstacle(problem) for problem in preview["problems"][:_MOST_PROBLEMS]]
        if more := preview["problem_count"] - len(lines):
            lines.append(html.P(f"There are {more:,} more problems, which appear as these are settled."))
        files = list(dict.fromkeys(each["file"] for each in preview["problems"] if each["file"] and not each["column"]))
        if len(files) > _MOST_PROBLEMS:
            lines.append(html.Div(self._fix(f"Leave out {len(files)} files with problems", {"remove": files})))
        lines += [html.P(warning, className="problem") for warning in preview["warnings"]]
        return [html.Section(lines, className="card", id="import-findings")] if lines else []

    def _obstacle(self, problem: Json) -> Component:
        remedies = self._controls(problem["options"])
        for tables in self._preview["tables"]:
            if problem["file"] in (file["name"] for file in tables["files"]):
                for column in tables["columns"]:
                    if column["name"] == problem["column"] and column["likely_unit"]:
                        choice = _choice(tables, column) | {"unit": column["likely_unit"]}
                        remedies.append(self._fix(f"It is in {wording.unit(choice['unit'])}", {"choice": choice}))
        if problem["file"] and not problem["column"]:
            remedies.append(self._fix("Leave this file out", {"remove": [problem["file"]]}))
        return html.Div([html.P(problem["message"]), html.Div(remedies, className="toolbar")], className="obstacle")

    def _fix(self, text: str, effect: Json) -> Component:
        self._fixes.append(effect)
        return button(text, {"type": "import-fix", "index": len(self._fixes) - 1}, "small")

    def _controls(self, names: Iterable[str]) -> list[Component]:
        """Each option has one control, beside the first problem that asks for it."""
        fresh = [name for name in names if name in self._unplaced]
        for name in fresh:
            del self._unplaced[name]
        return [options.control(name, self._settings["options"].get(name)) for name in fresh]

    def _tables(self, tables: Json) -> Component:
        names = [file["name"] for file in tables["files"]]
        heading = [html.H2(wording.names(names), className="title"), self._fix("Remove", {"remove": names})]
        about = [_facts(wording.table_facts(tables, self._zone))]
        about += [html.P(note, className="muted") for note in wording.notes(tables)[:12]]
        if any(file["layout"]["zone_assumed"] for file in tables["files"]) or "timezone" in self._settings["options"]:
            about += self._controls(["timezone"])
        columns, finder = self._chosen_columns(tables)
        listed = table(_HEADINGS, (row for column in columns for row in self._rows(tables, column)))
        sides = html.Div([html.Div(about, className="stack"), html.Div([*finder, listed])], className="sides")
        return html.Section([html.Div(heading, className="toolbar"), sides], className="card")

    def _chosen_columns(self, tables: Json) -> tuple[list[Json], list[Component]]:
        """Of a very wide table, those that matter, and a search for the others."""
        columns, file = tables["columns"], tables["files"][0]["name"]
        if len(columns) <= _MOST_COLUMNS:
            return columns, []
        given = {each["column"] for each in self._settings["mapping"]}
        shown = [each for each in columns if each["tag"] or each["name"] in given]
        others = [each["name"] for each in columns if not (each["tag"] or each["name"] in given)]
        self._fixes.append({"file": file})
        finder = dmc.Select(
            id={"type": "import-find", "index": len(self._fixes) - 1},
            data=others,
            label=f"{len(others):,} columns are left out. Find one to give it a tag",
            searchable=True,
            limit=50,
            size="xs",
            mb=10,
        )
        return shown, [finder]

    def _rows(self, tables: Json, column: Json) -> list[Component]:
        index, tag = len(self._columns), column["tag"]
        self._columns.append(_choice(tables, column) | {"shown_unit": column["unit"] if tag else None})
        units = {each: wording.unit(each) for each in ([*self._units[tag], column["unit"]] if tag else ()) if each}
        tag_label: Any = {"aria-label": f"Tag of {column['name']}"}
        unit_label: Any = {"aria-label": f"Unit of {column['name']}"}
        tags = {"": "left out"} | {name: name for name in self._units}
        choose_tag = select(
            tags, tag, id={"type": "import-tag", "index": index}, searchable=True, size="xs", **tag_label
        )
        unit: Any = wording.unit(column["stated_unit"] or "")
        if units:
            unit = select(units, column["unit"], id={"type": "import-unit", "index": index}, size="xs", **unit_label)
        figures = [
            f"{column['n']:,}",
            f"{column['missing']:,}",
            *(wording.figure(column[x]) for x in ("min", "mean", "max")),
        ]
        cells = [
            html.Td(column["name"]),
            *(html.Td(each, className="number") for each in figures),
            html.Td(choose_tag, className="choice"),
            html.Td(
                wording.basis(column), className="basis problem" if column["basis"] == "guess" else "basis footnote"
            ),
            html.Td(unit, className="choice"),
        ]
        if column["warning"]:
            warning = html.Td(column["warning"], colSpan=len(cells), className="problem")
            return [html.Tr(cells, className="warned"), html.Tr(warning)]
        return [html.Tr(cells, className="" if tag else "left-out")]


def _choice(tables: Json, column: Json) -> Json:
    return {
        "file": tables["files"][0]["name"],
        "column": column["name"],
        "tag": column["tag"],
        "unit": column["chosen_unit"],
    }


def _guesses(preview: Json) -> list[Json]:
    return [
        _choice(tables, each) for tables in preview["tables"] for each in tables["columns"] if each["basis"] == "guess"
    ]


def _facts(facts: Iterable[tuple[str, str]]) -> Component:
    return html.Div(
        [part for label, fact in facts for part in (html.Span(label, className="muted"), html.Span(fact))],
        className="about-file",
    )
