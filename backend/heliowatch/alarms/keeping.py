"""Takes a plant's alarms through the state machine, and stores each step with its journal entry and its message.

Each function works in its caller's transaction and under the plant's lock, so nothing happens twice or by halves.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pydantic import TypeAdapter
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.alarms import machine, messages
from heliowatch.alarms.findings import find
from heliowatch.alarms.model import Alarm, Event
from heliowatch.alarms.rules import rules_of
from heliowatch.alarms.situation import read_situation
from heliowatch.clock import Clock
from heliowatch.plant.schema import Plant
from heliowatch.storage import alarms, plants
from heliowatch.storage.alarms import Row, Watch

# With no evaluation for this long, the states no longer count as the present ones.
EVALUATED_WITHIN_S = 20.0
_LEAST_PERIOD_S = 0.5
_ALARM = TypeAdapter(Alarm)


class NoSuchAlarmError(LookupError):
    pass


def is_evaluated(watch: Watch, now: float) -> bool:
    return watch.evaluated is not None and abs(now - watch.evaluated) <= EVALUATED_WITHIN_S


async def present(connection: AsyncConnection, plant_id: str, now: float) -> list[Alarm]:
    """The most pressing first. A shelving ends on time even while no worker runs."""
    rows = [row for row in await alarms.read(connection, plant_id) if row.position is not None]
    found = (machine.expire(_ALARM.validate_python(row.alarm), now)[0] for row in rows)
    return sorted(found, key=lambda alarm: alarm.urgency)


async def evaluate(connection: AsyncConnection, plant_id: str, clock: Clock) -> None:
    """Does nothing if another worker is at it, or has just been."""
    watch = await alarms.lock(connection, plant_id, wait=False)
    now = clock.now()
    if watch is None or (watch.evaluated is not None and 0 <= now - watch.evaluated < _LEAST_PERIOD_S):
        return
    if (stored := await plants.find(connection, plant_id)) is None:
        return
    situation = await read_situation(connection, stored, watch.heard, now)
    rows = await alarms.read(connection, plant_id)
    before = {row.name: (row.position, _ALARM.validate_python(row.alarm)) for row in rows}
    after: dict[str, tuple[int | None, Alarm]] = {}
    events: list[Event] = []
    for position, rule in enumerate(rules_of(stored.plant, [source.name for source in situation.sources])):
        alarm = replace(before[rule.name][1], rule=rule) if rule.name in before else Alarm(rule)
        alarm, expired = machine.expire(alarm, now)
        alarm, observed = machine.observe(alarm, find(stored.plant, rule, situation), now)
        after[rule.name] = position, alarm
        events += expired + observed
    for name in sorted(before.keys() - after.keys()):
        alarm, removed = machine.remove(before[name][1], now)
        after[name] = None, alarm
        events += removed
    changed = [_row(*each) for name, each in after.items() if each != before.get(name)]
    await _store(connection, stored.plant, changed, events, now)
    await alarms.note_evaluated(connection, plant_id, now, situation.heard)


async def act(
    connection: AsyncConnection, plant: Plant, name: str, now: float, step: Callable[[Alarm], machine.Step]
) -> Alarm:
    """An operator's step."""
    await alarms.lock(connection, plant.id, wait=True)
    rows = await alarms.read(connection, plant.id)
    row = next((row for row in rows if row.name == name and row.position is not None), None)
    if row is None:
        raise NoSuchAlarmError(name)
    alarm, expired = machine.expire(_ALARM.validate_python(row.alarm), now)
    alarm, done = step(alarm)
    await _store(connection, plant, [_row(row.position, alarm)], expired + done, now)
    return alarm


def _row(position: int | None, alarm: Alarm) -> Row:
    return Row(alarm.rule.name, position, _ALARM.dump_python(alarm, mode="json"))


async def _store(
    connection: AsyncConnection, plant: Plant, rows: Sequence[Row], events: Sequence[Event], now: float
) -> None:
    await alarms.write(connection, plant.id, rows)
    for event in events:
        entry = messages.entry_of(event)
        number = await alarms.append(connection, plant.id, entry)
        if messages.is_sent(plant, event):
            await messages.queue(connection, plant, number, entry, now)
