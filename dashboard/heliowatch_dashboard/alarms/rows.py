"""The tables of alarms: those that stand, and all that are watched.

What the data says now changes at every refresh. It has places of its own, so that the rows and their buttons stay put.
"""

import json
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.instruments.health import unit_sign
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.widgets import table

PRESENT = "alarms-now"
STATES = {
    "unacknowledged": "Unacknowledged",
    "acknowledged": "Acknowledged",
    "returned_unacknowledged": "Returned, unacknowledged",
    "shelved": "Shelved",
    "normal": "Normal",
}
_CALLING = ("unacknowledged", "returned_unacknowledged")


def priority(name: str, *, calling: bool = False) -> Component:
    return html.Span(name, className=f"alarm-priority {name}" + (" calling" if calling else ""))


def journal_link(plant_id: str, text: str, **query: Any) -> Component:
    given = urlencode({name: value for name, value in query.items() if value is not None})
    return html.A(text, href=f"/plants/{plant_id}/alarms?{given}".rstrip("?"))


def with_replay(plant_id: str, found: Json, time: str) -> Component:
    """A message, which for a margin leads to the receiver's maps at that time."""
    if not (found["evidence"] and found["evidence"]["standing"]):
        return html.P(found["message"])
    link = html.A("Replay", href=f"/plants/{plant_id}/receiver?{urlencode({'time': time})}")
    return html.P([found["message"], " ", link])


def present(alarm: Json) -> str:
    found = alarm["present"]
    if found is None:
        return "Not being evaluated."
    return found["message"] if found["known"] else f"Cannot be checked. {found['message']}"


def _now(alarm: Json, number: int, place: str) -> Component:
    return html.Span(present(alarm), id={"type": PRESENT, "number": number, "place": place})


def _button(action: str, text: str, alarms: Sequence[Json], *, primary: bool = False) -> Component:
    seen = [
        {key: alarm[key] for key in ("name", "title", "occurrence")}
        | {"message": alarm["cause"]["message"] if alarm["active"] or alarm["state"] in _CALLING else ""}
        for alarm in alarms
    ]
    attributes: Any = {"data-alarm-order": json.dumps({"action": action, "alarms": seen})}
    if text != "Acknowledge all":
        attributes["aria-label"] = f"{text} {alarms[0]['title']}"
    return html.Button(text, className="button small action" + (" primary" if primary else ""), **attributes)


def acknowledge_all(alarms: Sequence[Json]) -> Component | None:
    calling = [alarm for alarm in alarms if alarm["state"] in _CALLING]
    return _button("acknowledge", "Acknowledge all", calling) if calling[1:] else None


def standing(listing: Json, plant: Json) -> Component:
    rows = [_row(alarm, number, plant) for number, alarm in enumerate(listing["items"]) if alarm["state"] != "normal"]
    if rows:
        return table(("Priority", "Alarm", "What happened", "State", ""), rows)
    if listing["stale"]:
        return html.Div()
    if not listing["has_been_live"]:
        text = "No live data has arrived yet. Alarms begin with it; imported data raises none."
        return html.P(text, className="alarms-quiet muted")
    return html.P("No alarm needs attention.", className="alarms-quiet")


def _row(alarm: Json, number: int, plant: Json) -> Component:
    state, happened = alarm["state"], list[Component]()
    if alarm["active"] or state in _CALLING:
        happened.append(with_replay(plant["id"], alarm["cause"], alarm["raised"]))
    happened.append(html.P(["Now: ", _now(alarm, number, "standing")], className="alarms-small"))
    if alarm["active"] and alarm["advice"]:
        happened.append(html.P(alarm["advice"], className="alarms-small"))
    for deed, verb in ((alarm["acknowledgement"], "Acknowledged"), (alarm["shelving"], "Shelved")):
        if deed and (alarm["active"] or verb == "Shelved"):
            happened.append(html.P(f"{verb} by {deed['actor']}" + (f": {deed['note']}" if deed["note"] else ".")))
    buttons = [_button("acknowledge", "Acknowledge", [alarm], primary=True)] if state in _CALLING else []
    buttons.append(_button(*(("unshelve", "Unshelve") if state == "shelved" else ("shelve", "Shelve")), [alarm]))
    word, time = {"shelved": ("until", "shelved_until"), "returned_unacknowledged": ("since", "returned")}.get(
        state, ("raised", "raised")
    )
    label = STATES[state] + (", active" if state == "shelved" and alarm["active"] else "")
    when = html.P(f"{word} {clock_time(alarm[time], plant['timezone'])}", className="alarms-small")
    marks: Any = {"data-alarm": alarm["name"], "data-state": state}
    return html.Tr(
        [
            html.Td(priority(alarm["priority"], calling=state == "unacknowledged"), className="alarms-fixed"),
            html.Td(html.Strong(alarm["title"]), className="alarms-name alarms-text"),
            html.Td(happened, className="alarms-text"),
            html.Td([html.P(label), when], className="alarms-fixed"),
            html.Td(html.Div(buttons, className="alarms-buttons"), className="alarms-fixed"),
        ],
        **marks,
    )


def _settings(settings: Json) -> str:
    parts = [f"{settings['priority'].capitalize()} after {settings['on_delay_s']:g} s"]
    if settings["sure_priority"]:
        parts.append(f"if sure, {settings['sure_priority']} after {settings['sure_on_delay_s']:g} s")
    parts.append(f"clears after {settings['off_delay_s']:g} s")
    if settings["deadband"]:
        unit = "" if settings["deadband_unit"] == "1" else unit_sign(settings["deadband_unit"])
        parts.append(f"deadband {settings['deadband']:g} {unit}".rstrip())
    return "; ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


def watched(alarms: Sequence[Json], plant_id: str) -> Component:
    if not alarms:
        return html.P("None yet. They appear once a worker has run, unless the plant file disables them all.")
    rows = [
        html.Tr(
            [
                html.Td(journal_link(plant_id, alarm["title"], alarm=alarm["name"]), className="alarms-text"),
                html.Td(
                    [html.P(alarm["settings"]["condition"]), html.P(_settings(alarm["settings"]), className="muted")]
                ),
                html.Td(_now(alarm, number, "watched"), className="alarms-text"),
                html.Td(
                    _button("shelve", "Shelve", [alarm])
                    if alarm["state"] == "normal"
                    else STATES[alarm["state"]].partition(",")[0],
                    className="alarms-fixed number",
                ),
            ]
        )
        for number, alarm in sorted(enumerate(alarms), key=lambda each: (each[1]["kind"], each[1]["title"]))
    ]
    return table(("Alarm", "Raised when", "Now", ""), rows)
