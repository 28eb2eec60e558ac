"""The calibration records behind a result."""

from datetime import datetime

from heliowatch.reports.wording import Json


def records_in_force(result: Json) -> list[Json]:
    """Those that held at some time in the test, and whether each was `overdue` by the end of that time."""
    if result["test"]["start"] is None:
        return []
    start, end = (datetime.fromisoformat(result["test"][edge]) for edge in ("start", "end"))
    records, found = result["configuration"].get("calibrations", []), []
    for record in sorted(records, key=lambda record: (record["instrument"], _since(record))):
        others = (_since(other) for other in records if other["instrument"] == record["instrument"])
        until = min([end, *(since for since in others if since > _since(record))])
        if _since(record) <= end and until > start:
            found.append(record | {"overdue": bool(record["due"]) and record["due"] < until.date().isoformat()})
    return found


def correction(record: Json) -> str:
    said = f"value {record['value']:g}" if record["value"] else f"gain {record['gain']:g}, offset {record['offset']:g}"
    sizes = [f"{record[key]:g}{unit}" for key, unit in (("u", ""), ("u_percent", " %")) if record[key] is not None]
    return said + (f", u = {' and '.join(sizes)}" if sizes else "") + (", in situ" if record["in_situ"] else "")


def _since(record: Json) -> datetime:
    return datetime.fromisoformat(record["valid_from"])
