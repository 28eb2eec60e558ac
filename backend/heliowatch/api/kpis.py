"""Routes for the rolling KPIs and their budgets."""

import asyncio
import math
from typing import Annotated

from fastapi import APIRouter, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis import evaluation
from heliowatch.analysis.kpis import KPIS, Reading, condition_names, kpi_names, methods_agree
from heliowatch.analysis.load_slope import slope_origin
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.rolling import budgets_at, level_memory_s, reach_s
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.common import Quantity
from heliowatch.api.schemas.kpis import Budget, Budgets, LatestKpis, conditions
from heliowatch.clock import to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.storage import kpis, levels, samples, sources
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording

router = APIRouter(tags=["kpis"], prefix="/plants/{plant}/kpis")


@router.get("/latest")
async def latest_kpis(connection: Connection, stored: ThePlant, now: Now) -> LatestKpis:
    """The KPIs of the newest window. An old window's values are withheld, with the reason."""
    moment = await kpis.latest(connection, stored.id)
    live = if_live(stored.plant, moment, now)
    reason = live.not_steady if live else await why_not_live(connection, stored, now)
    readings = live.kpis if live else dict.fromkeys(KPIS, Reading(None, None, reason))
    return LatestKpis(
        time=to_datetime(moment.time) if moment else None,
        age_s=max(0.0, now - moment.time) if moment else None,
        stale=live is None,
        window_s=stored.plant.averaging.window_s,
        revision=moment.revision if moment else None,
        steady=reason is None,
        steady_reason=reason,
        methods_agree=methods_agree(readings["loss_difference"]),
        kpis={name: Quantity.of(name, readings[name]) for name in kpi_names(stored.plant)},
        conditions=conditions(
            {name: live.conditions[name] if live else None for name in condition_names(stored.plant)}
        ),
    )


def if_live(plant: Plant, moment: kpis.Moment | None, now: float) -> kpis.Moment | None:
    """Results from the future are not live either: they would stay so however long nothing followed them."""
    return moment if moment and abs(now - moment.time) <= plant.stale_after_s else None


async def why_not_live(connection: AsyncConnection, stored: StoredPlant, now: float) -> str:
    extent = await samples.extent(connection, stored.measuring_tag_ids)
    if extent and extent[1] - now > stored.plant.stale_after_s:
        return f"The newest data is dated {duration(extent[1] - now)} ahead. Check the clocks and the last import."
    if extent and now - extent[1] < stored.plant.stale_after_s - 2:
        return "Data is arriving but has not been analysed yet. If this lasts, check the worker."
    states = await sources.states(connection, stored.id, now)
    failing: dict[str | None, list[str]] = {}
    for state in states:
        if not state.connected:
            failing.setdefault(state.problem, []).append(state.name)
    causes = [f"Source{'s' * (len(names) > 1)} {', '.join(names)}: {problem}" for problem, names in failing.items()]
    silence = f"No data for {duration(now - extent[1])}." if extent else "No data has arrived yet."
    return " ".join([silence, *(causes or ["Check the sources in the plant file."])])


@router.get("/budgets")
async def kpi_budgets(
    connection: Connection,
    stored: ThePlant,
    now: Now,
    time: Annotated[Instant | None, Query(description="The end of the window. Default: the latest.")] = None,
) -> Budgets:
    """Each KPI's sources of uncertainty at one moment, ranked."""
    plant = stored.plant
    second = math.floor(time.timestamp() if time else now)
    if time is None and (moment := if_live(plant, await kpis.latest(connection, plant.id), now)):
        second = moment.time
    recording = await read_recording(connection, stored, second - reach_s(plant), second)
    known = await levels.found_between(connection, plant.id, second - level_memory_s(plant), second)
    return describe_budgets(plant, second, await asyncio.to_thread(budgets_at, plant, recording, second, known))


def describe_budgets(plant: Plant, time: int, budgets: dict[str, evaluation.Budget]) -> Budgets:
    return Budgets(
        time=to_datetime(time),
        note=plant.uncertainty.note,
        load_slope_origin=None if plant.field else slope_origin(plant),
        budgets={name: Budget.of(name, budget) for name, budget in budgets.items()},
    )
