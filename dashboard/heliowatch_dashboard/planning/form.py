"""The fields that a plan is asked for with. Their names are also those of the page's link."""

import re
from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.entries import EntryError, read_number

FIELD = "plan-field"
_CONDITIONS = {
    "t_in": ("Inlet", "°C"),
    "t_out": ("Outlet", "°C"),
    "t_amb": ("Air", "°C"),
    "wind": ("Wind", "m/s"),
    "levels": ("Number of levels", ""),
    "peak_to_mean": ("Peak over mean flux", ""),
}
_OWN_LEVELS = "Or levels of your own"
_TYPING_MS = 400


def starting_texts(inputs: Json) -> dict[str, str]:
    """What each field holds until it is changed."""
    stated = {
        entry["key"]: entry["value"] for instrument in inputs["instruments"] for entry in instrument["uncertainties"]
    }
    values = {name: inputs["defaults"][name] for name in _CONDITIONS} | stated
    return {name: "" if value is None else f"{value:.12g}" for name, value in values.items()} | {"flux": ""}


def layout(inputs: Json, query: Mapping[str, str]) -> Component:
    starting = starting_texts(inputs)

    def field(name: str, label: str, unit: str, **more: Any) -> Component:
        made: Component = dmc.TextInput(
            id={"type": FIELD, "name": name},
            label=label,
            value=query.get(name, starting[name]),
            rightSection=unit.replace("m2", "m²"),
            rightSectionWidth=52 if "/m" in unit else 36,
            rightSectionPointerEvents="none",
            debounce=_TYPING_MS,
            size="xs",
            **{"placeholder": starting[name] or "as calibrated", **more},
        )
        return made

    chosen = {"t_out": {"placeholder": "widest range"}}
    conditions = [field(name, *words, **chosen.get(name, {})) for name, words in _CONDITIONS.items()]
    own = field("flux", _OWN_LEVELS, "kW/m²", placeholder="such as 250 400 600", className="plan-wide")
    groups = [
        html.Fieldset(
            [html.Legend(instrument["label"])]
            + [field(entry["key"], entry["label"], entry["unit"]) for entry in instrument["uncertainties"]]
        )
        for instrument in inputs["instruments"]
    ]
    reset = html.Button("Reset", id="plan-reset", className="header-link", title="Back to the plant's own values")
    return html.Div(
        [
            html.Section([html.H2("Test"), html.Div([*conditions, own], className="plan-fields")], className="card"),
            html.Section(
                [
                    html.Div([html.H2("Instruments: what if?"), reset], className="heading"),
                    html.P("Standard uncertainties (k = 1). Nothing here is saved.", className="footnote"),
                    html.Div(groups, className="plan-instruments"),
                ],
                className="card",
            ),
        ],
        className="plan-form",
    )


def is_uncertainty(name: str) -> bool:
    return name not in _CONDITIONS and name != "flux"


def request(texts: Mapping[str, str | None], starting: Mapping[str, str]) -> Json:
    """The body for the API. An empty field is left to its default."""
    given = {name: text.strip() for name, text in texts.items() if text and text.strip()}
    body: Json = {name: read_number(label, given[name]) for name, (label, _) in _CONDITIONS.items() if name in given}
    if "flux" in given:
        body.pop("levels", None)
        parts = filter(None, re.split(r"[\s,;]+", given["flux"]))
        body["flux"] = [read_number("Levels of your own", part, 1e3) for part in parts]
    elif "levels" in body:
        if not body["levels"].is_integer():
            raise EntryError(f"Number of levels: expected a whole number, got {given['levels'][:40]!r}.")
        body["levels"] = int(body["levels"])
    changed = {name: text for name, text in given.items() if is_uncertainty(name) and text != starting.get(name)}
    return body | {"uncertainty": {name: read_number(name, text) for name, text in changed.items()}}
