"""The forms for what the parties agreed, and for what only they can say."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.entries import read_number
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.tests.addresses import ask
from heliowatch_dashboard.tests.frame import ACCEPTANCE

_RULES = {
    "": "None: no verdict",
    "at_least": "Measured ≥ projected − tolerance",
    "at_least_with_uncertainty": "Measured + U95 ≥ projected − tolerance",
    "surely_at_least": "Measured − U95 ≥ projected − tolerance",
    "overlap_or_above": "The bands overlap, or measured is above",
    "overlap": "The bands overlap",
    "within": "Measured = projected ± tolerance",
}
_CRITERIA = {"energy_test.energy": "Energy", "short_test.power": "Power", "short_test.efficiency": "Efficiency"}
_NUMBERS = {
    **{f"{key}.tolerance_percent": f"{title} tolerance, %" for key, title in _CRITERIA.items()},
    **{f"{key}.model_U95_percent": f"{title}: model's U95, %" for key, title in _CRITERIA.items()},
    "energy_test.min_coverage_percent": "Least coverage, %",
    "energy_test.min_days": "Least days not suspended",
    "short_test.min_runs": "Least runs or levels",
    "short_test.max_failed_percent": "Share that may fail, %",
}
_LABELS = {
    **_NUMBERS,
    **{f"{key}.rule": f"{title} rule" for key, title in _CRITERIA.items()},
    "energy_test.enabled": "Energy test",
    "energy_test.negative_power": "Negative power, as at night",
    "energy_test.daily_from": "Each day from",
    "energy_test.daily_to": "Each day to",
    "short_test.enabled": "Short test",
    "short_test.efficiency_method": "Efficiency method",
}
_STATEMENTS = {
    "parties": "Parties",
    "scope": "Scope and objective",
    "definitions": "Further definitions",
    "system_operation": "System operation",
    "equipment": "Equipment in service",
    "manual_data": "DCS and manual data collection",
    "model": "Description of the performance model",
    "model_run": "Data processing and model run",
    "responsibilities": "Responsibilities of the parties",
    "plant_condition": "Pre-test plant condition, with mirror washing",
    "operation_before": "Operation before data collection",
    "operation_during": "Operation during testing",
    "operation_after": "Operation after testing",
    "deviations": "Agreed deviations",
    "distribution": "Data and results distribution",
    "valve_positions": "Valve positions",
}
_PART = {"yes": "Part of this test", "no": "Left out"}


def dialogs(terms: Json, plant: Json) -> list[Component]:
    def field(key: str, choices: dict[str, str] | None = None, **more: Any) -> Any:
        value: Any = terms
        for step in key.split("."):
            value = value[step]
        text = ("yes" if value else "no") if isinstance(value, bool) else "" if value is None else str(value)
        named: Any = {"id": {"type": "acceptance-terms-field", "name": key}, "label": _LABELS[key], **more}
        if choices is None:
            return dmc.TextInput(value=text.removesuffix(".0"), **named)
        return widgets.select(choices, text, **named)

    def row(*fields: Component, kind: str = "acceptance-fields") -> Component:
        return html.Div(list(fields), className=kind)

    def criterion(key: str) -> Component:
        percentages = (field(f"{key}.{name}_percent") for name in ("tolerance", "model_U95"))
        return row(field(f"{key}.rule", _RULES), *percentages)

    negative = field("energy_test.negative_power", {"subtract": "Is subtracted", "ignore": "Counts as zero"})
    hours = (
        field(f"energy_test.daily_{edge}", placeholder=hint)
        for edge, hint in (("from", "All day, or 06:00"), ("to", "All day, or 20:00"))
    )
    method = (
        [field("short_test.efficiency_method", {"": "None", **wording.METHODS})] if plant["kind"] == "tower" else []
    )
    agreed = [
        widgets.footnote(
            "The rule is the parties' to agree, so there is no default. Tolerance and the model's U95 are percentages "
            "of the projection; the second comes from the model's weather input and the mirrors' reflectivity."
        ),
        html.H2("Energy over the whole test"),
        row(
            field("energy_test.enabled", _PART),
            field("energy_test.min_coverage_percent"),
            field("energy_test.min_days"),
        ),
        row(negative, *hours),
        criterion("energy_test.energy"),
        html.H2(f"Each steady {'level' if plant['kind'] == 'tower' else 'run'}"),
        row(field("short_test.enabled", _PART), field("short_test.min_runs"), field("short_test.max_failed_percent")),
        criterion("short_test.power"),
        criterion("short_test.efficiency"),
        *([row(*method)] if method else []),
    ]
    areas = [
        dmc.Textarea(
            id={"type": "acceptance-statements-field", "name": f"statements.{key}"},
            label=label,
            value=terms["statements"][key],
            resize="vertical",
        )
        for key, label in _STATEMENTS.items()
    ]
    said = [widgets.footnote("The report prints each as you write it, or “Not stated”."), row(*areas, kind="tests-two")]
    return [
        widgets.dialog("acceptance-terms", "Terms", agreed, "Apply the terms", size="860px", lazy=True),
        widgets.dialog(
            "acceptance-statements", "Statements for the report", said, "Apply the statements", size="1100px", lazy=True
        ),
    ]


def register(app: Dash, api: Api) -> None:
    async def apply(name: str, values: list[str | None], ids: list[Json], view: Json, plant: Json) -> str:
        """Each form replaces only its own part of the terms as they are now."""
        try:
            terms = (await ask(api, plant, view["route"]))["terms"]
            for each, text in zip(ids, values, strict=True):
                *tables, key = each["name"].split(".")
                inner = terms
                for table in tables:
                    inner = inner[table]
                inner[key] = _read(each["name"], (text or "").strip())
            await ask(api, plant, f"{view['route']}/terms", "PUT", body=terms)
        except ApiError as error:
            return _with_labels(str(error))
        return ACCEPTANCE.done(name)

    def connect(name: str) -> None:
        fields: Any = {"type": f"acceptance-{name}-field", "name": ALL}

        @app.callback(
            Output(f"acceptance-{name}-problem", "children"),
            Input(f"acceptance-{name}-now", "n_clicks"),
            State(fields, "value"),
            State(fields, "id"),
            *ACCEPTANCE.context,
            running=widgets.disabling(f"acceptance-{name}-now"),
            prevent_initial_call=True,
        )
        async def on_apply(_: int, values: list[str | None], ids: list[Json], view: Json, plant: Json) -> str:
            return await apply(name, values, ids, view, plant)

    connect("terms")
    connect("statements")


def _read(key: str, text: str) -> Any:
    if key.startswith("statements."):
        return text
    if key.endswith(".enabled"):
        return text == "yes"
    return read_number(_LABELS[key], text) if text and key in _NUMBERS else text or None


def _with_labels(problem: str) -> str:
    """The API names a field by its key, and repeats the whole table that it was given."""
    labels = _LABELS | _CRITERIA | {"energy_test": "Energy test", "body": "Terms"}
    labels |= {f"statements.{key}": label for key, label in _STATEMENTS.items()}
    plain = re.sub(r""", got (["'])\{.*?\1\.""", ".", problem)
    return re.sub(r"\w+(?:\.\w+)*", lambda found: labels.get(found[0], found[0]), plain)
