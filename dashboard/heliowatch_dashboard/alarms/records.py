"""The journal, and how the webhook's messages have fared."""

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard.alarms.rows import journal_link, priority, with_replay
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.widgets import table


def journal(page: Json, plant: Json, alarm: str | None, before: int | None) -> list[Component]:
    entries, links = page["items"], []
    if alarm:
        links.append(journal_link(plant["id"], "All alarms"))
    if before:
        links.append(journal_link(plant["id"], "Newest entries", alarm=alarm))
    if page["next"]:
        links.append(journal_link(plant["id"], "Older entries", alarm=alarm, before=entries[-1]["id"]))
    content: Component = html.P("Nothing has happened yet. Each alarm, and each answer to one, will be kept here.")
    if entries:
        content = table(("Time", "Event", "Alarm", "By"), [_entry(entry, plant) for entry in entries])
    elif alarm or before:
        content = html.P("The journal has no such entry.")
    return [html.Div(content, className="scroll"), html.Div(links, className="alarms-links")]


def _entry(entry: Json, plant: Json) -> Component:
    zone = plant["timezone"]
    details: list[Component] = [html.P(html.Strong(entry["title"]))]
    if entry["message"] and not entry["actor"]:
        details.append(with_replay(plant["id"], entry, entry["time"]))
    if entry["event"] == "shelved":
        details.append(html.P(f"Until {clock_time(entry['shelved_until'], zone)}."))
    if entry["note"]:
        details.append(html.P(f"“{entry['note']}”"))
    event: list[Component] = [html.P(entry["event"].replace("_", " ").capitalize())]
    if entry["state"] == "shelved" and entry["event"] != "shelved":
        event.append(html.P("while shelved", className="muted"))
    elif entry["event"] in ("raised", "escalated"):
        event.append(priority(entry["priority"]))
    return html.Tr(
        [
            html.Td(clock_time(entry["time"], zone), className="alarms-fixed"),
            html.Td(event, className="alarms-fixed"),
            html.Td(details, className="alarms-text"),
            html.Td(entry["actor"] or "", className="alarms-fixed"),
        ]
    )


def _messages(count: int) -> str:
    return f"{count} message" if count == 1 else f"{count} messages"


def webhook(state: Json, zone: str) -> list[Component]:
    if not state["configured"]:
        advice = "None. To send alarms to another system, add [alarms.webhook] to the plant file."
        return [html.P(advice, className="muted")]
    lines: list[Component] = []
    if state["waiting"]:
        waiting = f"{_messages(state['waiting'])} waiting since {clock_time(state['waiting_since'], zone)}."
        if state["error"]:
            lines.append(html.P(f"Delivery fails. {state['error']}", className="problem"))
            waiting += f" Attempt {state['attempts'] + 1} is due at {clock_time(state['next_attempt'], zone)}."
        lines.append(html.P(waiting))
    if state["given_up"]:
        lost = f"{_messages(state['given_up'])} given up in the last 7 days, the last at "
        lost += f"{clock_time(state['last_given_up'], zone)}. {state['given_up_error']}"
        lines.append(html.P(lost, className="problem"))
    delivered = state["last_delivered"]
    return [*lines, html.P(f"Last delivered {clock_time(delivered, zone)}." if delivered else "Nothing delivered yet.")]
