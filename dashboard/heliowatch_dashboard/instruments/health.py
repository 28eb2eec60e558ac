"""The present state of sources, spool and tags."""

from collections.abc import Mapping
from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.widgets import footnote, table

# A browser cannot draw many more rows each second.
MOST_TAGS = 100
_UNITS = {"degC": "°C", "degF": "°F", "1": "", "deg": "°"}
_DECIMALS = {"degC": 1, "W/m2": 0, "m/s": 1, "kg/s": 2, "deg": 1, "m2": 0, "collectors": 0}
_PROTOCOLS = {"opcua": "OPC UA", "modbus": "Modbus TCP", "mqtt": "MQTT", "frame_folder": "Watched folder"}
_ROLES = {
    "flow": "Flow",
    "t_in": "Inlet",
    "t_out": "Outlet",
    "t_wall": "Wall",
    "flux": "Flux",
    "dni": "DNI",
    "t_amb": "Air",
    "wind": "Wind",
    "incidence": "Incidence",
    "tracking": "Tracking",
    "parasitic": "Parasitic",
    "other": "Other",
}


def unit_sign(unit: str) -> str:
    return _UNITS.get(unit, unit.replace("m2", "m²").replace("m3", "m³"))


def age(seconds: float | None) -> str:
    if seconds is None:
        return numbers.MISSING
    for size_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size_s:
            return f"{seconds // size_s:.0f} {unit}"
    return f"{seconds // 1:.0f} s"


def verdict(text: str, *, good: bool) -> Component:
    return html.Span(text, className="instruments-good" if good else "problem")


def facts(rows: Mapping[str, str]) -> Component:
    parts = [part for name, text in rows.items() for part in (html.Dt(name), html.Dd(text))]
    return html.Dl(parts, className="instruments-facts")


def sources(found: list[Json], zone: str) -> Component:
    if not found:
        return html.P(
            "No source has reported. Add one to the plant file and start heliowatch serve.", className="muted"
        )
    rows = []
    for source in found:
        state = "Down" if not source["connected"] else "Connected, with a problem" if source["problem"] else "Connected"
        when = source["last_error_time"] and clock_time(source["last_error_time"], zone)
        last = "The present one" if source["last_error"] == source["problem"] else source["last_error"]
        cells = [
            html.Strong(source["name"]),
            _PROTOCOLS.get(source["protocol"], source["protocol"]),
            [verdict(state, good=source["connected"] and not source["problem"]), html.Div(source["problem"])],
            html.Div([html.Div(when), last] if source["last_error"] else "None", className="muted"),
        ]
        rows.append(cells)
    return table(["Source", "Protocol", "State", "Last error"], rows)


def spool(found: Json) -> list[Component]:
    if found["limit_bytes"] is None:
        return [html.P(found["fault"] or "Acquisition has not reported yet.", className="muted")]
    rows = {
        "Waiting": f"{numbers.fixed(found['samples'], 0)} samples, {found['frames']} frames",
        "On disk": f"{found['bytes'] / 1e6:.1f} of {numbers.fixed(found['limit_bytes'] / 1e6, 0)} MB",
        "Dropped": f"{numbers.fixed(found['dropped_samples'], 0)} samples, {found['dropped_frames']} frames",
    }
    return [html.P(verdict(found["fault"] or "No fault", good=not found["fault"])), facts(rows)]


def tag_summary(found: list[Json]) -> Component:
    failed = sum(tag["quality"] != "good" for tag in found)
    return verdict(f"{failed} of {len(found)} not believed" if failed else f"All {len(found)} good", good=not failed)


def tags(every: list[Json], search: str, in_force: Mapping[str, Json]) -> list[Component]:
    rows, wanted = [], search.strip().casefold()
    found = [tag for tag in every if wanted in f"{tag['name']} {tag['description'] or ''}".casefold()]
    if found[MOST_TAGS:]:
        found.sort(key=lambda tag: (tag["role"] == "other", tag["quality"] == "good"))
    # When the whole link is down, each tag would give the same reason.
    alike = len(found) > 1 and len({tag["quality"] for tag in found}) == 1
    for tag in found[:MOST_TAGS]:
        good, quality = tag["quality"] == "good", tag["quality"].replace("_", " ").capitalize()
        if tag["quality"] == "stale" and tag["age_s"] is None:
            quality = "No data yet"
        logged = numbers.MISSING
        if tag["raw_value"] is not None:
            logged = f"{tag['raw_value']:.5g} {unit_sign(tag['source_unit'])}".replace("-", "−")
        cells = [
            html.Td(html.A(tag["name"], href=f"?instrument={quote(tag['name'])}", title=tag["description"] or None)),
            html.Td(_role(tag), className="muted instruments-fixed"),
            html.Td(html.Span(_value(tag), className="value" if good else None), className="number current"),
            html.Td(logged, className="number current muted"),
            html.Td(age(tag["age_s"]), className="number"),
            html.Td(verdict(quality, good=good), className="instruments-quality", title=tag["reason"]),
            html.Td(due(in_force.get(tag["name"])), className="instruments-fixed"),
        ]
        rows.append(html.Tr(cells, className=None if good or alike else "instruments-failed"))
        if not (good or alike):
            rows.append(html.Tr([html.Td(), html.Td(tag["reason"], colSpan=6, className="instruments-reason")]))
    listed = table(["Tag", "Role", ">Value", ">As logged", ">Age", "Quality", "Calibration due"], rows)
    if not found:
        return [html.P("No tag has that in its name or description.", className="muted")]
    rest = f"These are {MOST_TAGS} of {len(found):,}: those that measure, then those not believed. Find others by name."
    return [listed, *([footnote(rest)] if found[MOST_TAGS:] else [])]


def _role(tag: Json) -> str:
    return ", ".join(filter(None, [_ROLES.get(tag["role"], tag["role"]), tag["circuit"]]))


def _value(tag: Json) -> str:
    value, unit = tag["value"], tag["unit"]
    if value is None:
        return numbers.MISSING
    if tag["role"] == "flux":
        return f"{numbers.fixed(value / 1e3, 1)} kW/m²"
    if tag["role"] == "parasitic":
        return f"{numbers.fixed(value / 1e3, 0)} kW"
    if tag["role"] == "tracking" and unit == "1":
        return f"{numbers.fixed(100 * value, 1)} %"
    return f"{numbers.fixed(value, _DECIMALS[unit]) if unit in _DECIMALS else f'{value:.5g}'} {unit_sign(unit)}"


def due(record: Json | None) -> Component:
    if record and record["overdue"]:
        return html.Span(
            [html.Span(f"{record['due']},", className="instruments-fixed"), " overdue"], className="problem"
        )
    if record and record["due"]:
        return html.Span(record["due"])
    return html.Span("No date" if record else "No record", className="muted")
