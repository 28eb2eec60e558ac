"""Routes for alarms."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.alarms import keeping, machine, messages
from heliowatch.alarms.model import Alarm, Deed, Status
from heliowatch.alarms.situation import SAMPLES
from heliowatch.api.callers import Actor, needs
from heliowatch.api.context import Connection, Now, ThePlant, find_plant
from heliowatch.api.queries import Instant, ThePaging, next_page
from heliowatch.api.schemas.alarms import (
    AlarmInfo,
    AlarmList,
    Evaluation,
    JournalEntry,
    NewAcknowledgement,
    NewShelving,
    PlantAlarms,
    WebhookState,
)
from heliowatch.api.schemas.common import Page, Problem
from heliowatch.auth.roles import Role
from heliowatch.clock import to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.storage import alarm_outbox, alarms, plants

router = APIRouter(tags=["alarms"])
_ALARMS = "/plants/{plant}/alarms"
_BY_OPERATORS: dict[str, Any] = {
    "dependencies": [needs(Role.OPERATOR)],
    "responses": {409: {"model": Problem, "description": "The alarm is no longer as the caller saw it"}},
}
_MOST_WAITING_FOR_A_TEST = 100

AlarmName = Annotated[str, Path(examples=["wall_temperature"])]


async def _evaluation(connection: AsyncConnection, plant_id: str, now: float) -> Evaluation:
    watch = await alarms.watch(connection, plant_id)
    return Evaluation(
        evaluated=None if watch.evaluated is None else to_datetime(watch.evaluated),
        stale=not keeping.is_evaluated(watch, now),
        has_been_live=SAMPLES in watch.heard,
    )


@router.get("/alarms")
async def summarise_alarms(connection: Connection, now: Now, paging: ThePaging) -> Page[PlantAlarms]:
    """For each plant, how many alarms are in each state, and the most pressing one."""
    summaries = []
    for plant_id in await plants.plant_ids(connection):
        plant = (await find_plant(connection, plant_id)).plant
        evaluation = await _evaluation(connection, plant_id, now)
        found = await keeping.present(connection, plant_id, now)
        counts = Counter(alarm.state.status for alarm in found)
        first = next((alarm for alarm in found if alarm.state.status not in (Status.NORMAL, Status.SHELVED)), None)
        summaries.append(
            PlantAlarms(
                **dict(evaluation),
                plant=plant_id,
                name=plant.name,
                counts={status: counts[status] for status in Status},
                first=AlarmInfo.of(first, evaluated=not evaluation.stale) if first else None,
                webhook_failing=bool(plant.alarms.webhook) and (await _webhook(connection, plant, now)).failing,
            )
        )
    return paging.page(summaries)


@router.get(_ALARMS)
async def list_alarms(
    connection: Connection,
    stored: ThePlant,
    now: Now,
    paging: ThePaging,
    state: Annotated[list[Status] | None, Query(description="Repeated. Default: all.")] = None,
) -> AlarmList:
    """Every alarm that the plant has, the most pressing first. Mind `stale`."""
    evaluation = await _evaluation(connection, stored.id, now)
    found = [
        each for each in await keeping.present(connection, stored.id, now) if each.state.status in (state or Status)
    ]
    page = paging.page([AlarmInfo.of(alarm, evaluated=not evaluation.stale) for alarm in found])
    return AlarmList(**dict(page), **dict(evaluation), max_shelving_s=_longest_shelving_s(stored.plant))


@router.get(_ALARMS + "/journal")
async def alarm_journal(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    alarm: Annotated[str | None, Query(pattern=r"^[A-Za-z0-9_.-]+$", max_length=100)] = None,
    start: Annotated[Instant | None, Query(description="Default: the first entry.")] = None,
    end: Annotated[Instant | None, Query(description="Default: the last entry.")] = None,
    before: Annotated[int | None, Query(ge=1, le=10**18, description="Only entries with a lower id.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 200,
) -> Page[JournalEntry]:
    """What happened, and who did what, newest first. Entries are never changed or deleted."""
    if start and end and start >= end:
        raise HTTPException(422, "start must be before end.")
    found, total = await alarms.journal(connection, stored.id, alarms.Search(alarm, start, end), before, limit + 1)
    items = [JournalEntry(id=number, **asdict(entry)) for number, entry in found.items()][:limit]
    return Page(items=items, total=total, next=next_page(request, before=items[-1].id) if len(found) > limit else None)


@router.get(_ALARMS + "/webhook")
async def webhook_state(connection: Connection, stored: ThePlant, now: Now) -> WebhookState:
    """Whether the messages get through."""
    return await _webhook(connection, stored.plant, now)


@router.post(_ALARMS + "/webhook/test", status_code=202)
async def send_webhook_test(connection: Connection, stored: ThePlant, now: Now, actor: Actor) -> WebhookState:
    """Queues a message with the event `test`, for the worker to deliver like any other."""
    if stored.plant.alarms.webhook is None:
        raise HTTPException(422, f"The plant file of {stored.id} has no [alarms.webhook].")
    if (await alarm_outbox.standing(connection, stored.id, now)).waiting >= _MOST_WAITING_FOR_A_TEST:
        raise HTTPException(422, f"{_MOST_WAITING_FOR_A_TEST} messages are waiting already, so no test was added.")
    await messages.queue_test(connection, stored.plant, actor, now)
    await connection.commit()
    return await _webhook(connection, stored.plant, now)


async def _webhook(connection: AsyncConnection, plant: Plant, now: float) -> WebhookState:
    found = await alarm_outbox.standing(connection, plant.id, now)
    lost, delivered = found.last_given_up, found.last_delivered
    failing = found.error is not None or (lost is not None and (delivered is None or delivered < lost))
    configured = plant.alarms.webhook is not None
    return WebhookState(configured=configured, failing=configured and failing, **asdict(found))


@router.post(_ALARMS + "/{alarm}/acknowledgement", **_BY_OPERATORS)
async def acknowledge_alarm(
    connection: Connection, stored: ThePlant, alarm: AlarmName, new: NewAcknowledgement, now: Now, actor: Actor
) -> AlarmInfo:
    """Answers one occurrence. If there has been a newer one since, nothing is acknowledged."""
    deed = Deed(now, actor, new.note)
    return await _act(connection, stored.plant, alarm, now, lambda it: machine.acknowledge(it, new.occurrence, deed))


@router.post(_ALARMS + "/{alarm}/shelving", **_BY_OPERATORS)
async def shelve_alarm(
    connection: Connection, stored: ThePlant, alarm: AlarmName, new: NewShelving, now: Now, actor: Actor
) -> AlarmInfo:
    """Silences it for a while. If it is active when that ends, it must be acknowledged anew."""
    if new.duration_s > _longest_shelving_s(stored.plant):
        longest_h = stored.plant.alarms.max_shelving_h
        raise HTTPException(422, f"An alarm of {stored.id} can be shelved for at most {longest_h:g} h.")
    deed = Deed(now, actor, new.note)
    return await _act(connection, stored.plant, alarm, now, lambda it: machine.shelve(it, new.duration_s, deed))


@router.delete(_ALARMS + "/{alarm}/shelving", **_BY_OPERATORS)
async def unshelve_alarm(
    connection: Connection, stored: ThePlant, alarm: AlarmName, now: Now, actor: Actor
) -> AlarmInfo:
    """Ends a shelving early."""
    return await _act(connection, stored.plant, alarm, now, lambda it: machine.unshelve(it, Deed(now, actor, "")))


def _longest_shelving_s(plant: Plant) -> int:
    return round(plant.alarms.max_shelving_h * 3600)


async def _act(
    connection: AsyncConnection, plant: Plant, name: str, now: float, step: Callable[[Alarm], machine.Step]
) -> AlarmInfo:
    try:
        alarm = await keeping.act(connection, plant, name, now, step)
    except keeping.NoSuchAlarmError:
        raise HTTPException(404, f"{plant.id} has no alarm {name[:80]!r}.") from None
    except machine.OutOfTurnError as error:
        raise HTTPException(409, str(error)) from None
    await connection.commit()
    return AlarmInfo.of(alarm, evaluated=not (await _evaluation(connection, plant.id, now)).stale)
