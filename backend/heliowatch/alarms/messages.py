"""An event as the journal keeps it, and as the webhook is told it."""

import json
import uuid
from dataclasses import asdict
from datetime import datetime
from typing import Any

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.alarms.model import SURE, Event, Evidence, Happening
from heliowatch.clock import to_datetime
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.alarms import Priority
from heliowatch.plant.schema import Plant
from heliowatch.storage import alarm_outbox
from heliowatch.storage.alarms import Entry


def evidence_fields(evidence: Evidence) -> dict[str, Any]:
    return asdict(evidence) | {"U95": None if evidence.u is None else COVERAGE_FACTOR * evidence.u}


def _storable(text: str) -> str:
    """A tag's unit may be any text, and PostgreSQL takes no NUL."""
    return text.replace("\0", "")


def entry_of(event: Event) -> Entry:
    rule, state, finding = event.alarm.rule, event.alarm.state, event.finding
    return Entry(
        time=to_datetime(event.time),
        alarm=rule.name,
        title=_storable(rule.title),
        event=event.happening.value,
        priority=event.priority.value,
        state=state.status.value,
        occurrence=state.occurrence,
        active=state.level > 0,
        message=_storable(finding.message) if finding else None,
        actor=event.actor,
        note=event.note,
        shelved_until=to_datetime(state.shelf.until) if state.shelf else None,
        evidence=evidence_fields(finding.evidence) if finding and finding.evidence else None,
    )


def is_sent(plant: Plant, event: Event) -> bool:
    webhook = plant.alarms.webhook
    silenced = event.alarm.state.shelf is not None and event.happening is not Happening.SHELVED
    if webhook is None or silenced:
        return False
    # Whoever was told of a margin that was surely passed must hear that it has returned, even by way of a lower level.
    cause, rule = event.alarm.state.cause, event.alarm.rule
    highest = rule.sure_priority if cause and cause.level == SURE and rule.sure_priority else event.priority
    return highest.rank >= Priority(webhook.min_priority).rank


async def queue(connection: AsyncConnection, plant: Plant, number: int, entry: Entry, now: float) -> None:
    what = f"{entry.title} {entry.event.replace('_', ' ')} ({entry.priority} priority). {entry.message or ''}"
    await _add(connection, plant, {"journal_id": number, **asdict(entry)}, what.rstrip(), now)


async def queue_test(connection: AsyncConnection, plant: Plant, actor: str, now: float) -> None:
    fields = {"event": "test", "time": to_datetime(now), "actor": actor}
    await _add(connection, plant, fields, "This is a test of the alarm webhook.", now)


async def _add(connection: AsyncConnection, plant: Plant, fields: dict[str, Any], what: str, now: float) -> None:
    key, label = str(uuid.uuid4()), " (simulated)" if plant.simulated else ""
    body = {"id": key, "plant": plant.id, "simulated": plant.simulated, "text": f"{plant.name}{label}: {what}"}
    await alarm_outbox.add(connection, plant.id, key, json.dumps(body | fields, default=datetime.isoformat), now)
