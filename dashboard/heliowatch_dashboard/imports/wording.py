"""Previews and imports in words, for the page and for the command line."""

from collections.abc import Iterable
from datetime import datetime

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import MISSING
from heliowatch_dashboard.time_axis import clock_time

_BASES = {"given": "chosen", "remembered": "remembered", "name": "by name", "guess": "a guess"}
CONFLICT_HEADINGS = ["Tag", "Time", "Kept", "Kept from", "Dropped", "Dropped from"]
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_MOST_GAPS = 3


def figure(value: float | None, digits: int = 5) -> str:
    return MISSING if value is None else f"{value:.{digits}g}".replace("-", "−")


def unit(name: str) -> str:
    return name.replace("degC", "°C").replace("degF", "°F").replace("m2", "m²").replace("m3", "m³")


def basis(column: Json) -> str:
    return _BASES.get(column["basis"], "")


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def names(every: Iterable[str], most: int = 3) -> str:
    listed = list(every)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if listed[most:] else "")


def duration(seconds: float) -> str:
    size, name = next(
        ((size, name) for size, name in ((86_400, "days"), (3600, "h"), (60, "min")) if seconds >= 2 * size), (1, "s")
    )
    return f"{seconds / size:,.0f} {name}" if seconds / size >= 100 else f"{seconds / size:.3g} {name}"


def period(span: Json, zone: str) -> str:
    (day, *start), (last_day, *end) = (clock_time(span[edge], zone).split() for edge in ("start", "end"))
    return " ".join([day, *start[: 1 if start[1] == end[1] else 2], "to", *[last_day] * (last_day != day), *end])


def _seconds(span: Json) -> float:
    return (datetime.fromisoformat(span["end"]) - datetime.fromisoformat(span["start"])).total_seconds()


def _period_facts(covered: Json, zone: str) -> list[tuple[str, str]]:
    longest = sorted(covered["gaps"], key=_seconds, reverse=True)[:_MOST_GAPS]
    gaps = "; ".join(f"{duration(_seconds(gap))} from {clock_time(gap['start'], zone)}" for gap in longest)
    if covered["gap_count"] > _MOST_GAPS:
        gaps = f"{covered['gap_count']:,}, the longest {gaps}"
    return [("Period", f"{period(covered, zone)} ({duration(_seconds(covered))})"), ("Gaps", gaps or "none")]


def _layout(layout: Json) -> str:
    parts = [
        layout["format"],
        layout["encoding"],
        layout["delimiter"] and f"separated by {_DELIMITERS.get(layout['delimiter'], layout['delimiter'])}",
        layout["decimal"] and f"decimal {layout['decimal']}",
        layout["sheet"] and f"sheet {layout['sheet']}",
        layout["header_line"] and f"names on line {layout['header_line']}",
        layout["shape"] == "long" and "one row for each tag and time",
    ]
    return ", ".join(filter(None, parts))


def table_facts(tables: Json, zone: str) -> list[tuple[str, str]]:
    layouts = [file["layout"] for file in tables["files"]]
    rows = f"{sum(file['rows'] for file in tables['files']):,}"
    paces = [column["interval_s"] for column in tables["columns"] if column["interval_s"]]
    if paces:
        rows += f", a sample every {' to '.join(dict.fromkeys(duration(each) for each in (min(paces), max(paces))))}"
    return [
        ("Layout", "; ".join(dict.fromkeys(map(_layout, layouts)))),
        ("Time", "; ".join(dict.fromkeys(f"{each['time']}, zone {each['zone']}" for each in layouts))),
        ("Rows", rows),
        *_period_facts(tables["period"], zone),
    ]


def notes(tables: Json) -> list[str]:
    """A note that only some of the files have names them."""
    holders: dict[str, list[str]] = {}
    for file in tables["files"]:
        for note in file["layout"]["notes"]:
            holders.setdefault(note, []).append(file["name"])
    return [note if len(own) == len(tables["files"]) else f"{names(own)}: {note}" for note, own in holders.items()]


def frame_facts(frames: Json, zone: str) -> list[tuple[str, str]]:
    pace = f", one every {duration(frames['interval_s'])}" if frames["interval_s"] else ""
    size, cameras = f"{frames['shape'][0]} rows × {frames['shape'][1]} columns", frames.get("cameras")
    each = [("Cameras", ", ".join(f"{name} {number:,}" for name, number in cameras.items()))] if cameras else []
    return [
        ("Frames", f"{frames['count']:,}{', mostly' * (len(cameras or ()) > 1)} of {size}{pace}"),
        *each,
        ("Wall", f"mean {frames['mean']:.0f} °C, hottest {frames['max']:.0f} °C"),
        *_period_facts(frames["period"], zone),
    ]


def files(record: Json) -> str:
    contents = record["contents"]
    frames = count(contents["frame_files"], "frame") if contents["frame_files"] else ""
    return " and ".join(filter(None, [names(contents["tables"]), frames]))


def outcome(record: Json) -> list[str]:
    lines = []
    for thing in ("sample", "frame"):
        counts = record["outcome"][f"{thing}s"]
        parts = [count(counts["new"], f"new {thing}")]
        parts += [f"{counts['duplicates']:,} already there"] * bool(counts["duplicates"])
        parts += [f"{count(counts['conflicts'], 'conflict')} not stored"] * bool(counts["conflicts"])
        lines += [", ".join(parts) + "."] * any(counts.values())
    return lines


def conflict(example: Json, zone: str) -> list[str]:
    kept, dropped = (
        "no value"
        if example[which] is None
        else f"{figure(example[which], 10 if example['tag'] else 6)} {unit(example['unit'])}"
        for which in ("kept", "dropped")
    )
    what = example["tag"] or "Frame, mean"
    return [what, clock_time(example["time"], zone), kept, example["kept_from"], dropped, example["file"]]
