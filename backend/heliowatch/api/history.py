"""Routes for the past: tags and KPIs over a range."""

import asyncio
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request

from heliowatch.analysis.kpis import CONDITIONS, KPIS
from heliowatch.analysis.recording import Quality
from heliowatch.analysis.screening import screen, time_weighted
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import TheGrid, TheRange, next_page
from heliowatch.api.schemas.history import ConditionSeries, KpiSeries, QuantitySeries, TagSamples, TagSeries
from heliowatch.arrays import floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.tags import Tag
from heliowatch.storage import kpis, samples
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["history"], prefix="/plants/{plant}")


@router.get("/kpis/series")
async def kpi_series(
    connection: Connection,
    stored: ThePlant,
    grid: TheGrid,
    names: Annotated[list[str] | None, Query(description="Repeated, or separated by commas. Default: all.")] = None,
) -> KpiSeries:
    """KPIs and operating conditions in buckets of equal length. Gaps are nulls."""
    wanted = list(dict.fromkeys(name for given in names or KPIS for name in given.split(",")))
    if unknown := [name for name in wanted if name not in KPIS]:
        raise HTTPException(422, f"There is no KPI {unknown[0]!r}. The KPIs are: {', '.join(KPIS)}.")
    found = await kpis.buckets(connection, stored.id, wanted, grid.start, grid.step_s, grid.count)
    return KpiSeries(
        step_s=grid.step_s,
        time=grid.times,
        steady_share=optionals(found.steady_share),
        kpis={
            name: QuantitySeries(
                unit=KPIS[name].unit,
                value=optionals(trend.mean.value),
                u=optionals(trend.mean.u),
                U95=optionals(COVERAGE_FACTOR * trend.mean.u),
                min=optionals(trend.low),
                max=optionals(trend.high),
                reason=trend.mean.reason.tolist(),
            )
            for name, trend in found.kpis.items()
        },
        conditions={
            name: ConditionSeries(unit=CONDITIONS[name], value=optionals(values))
            for name, values in found.conditions.items()
        },
        next=grid.next,
    )


@router.get("/tags/{tag}/series")
async def tag_series(connection: Connection, stored: ThePlant, tag: str, grid: TheGrid, now: Now) -> TagSeries:
    """Mean, minimum and maximum of the good values in each bucket."""
    settings, tag_id = _find(stored, tag)
    series = (await samples.read(connection, [tag_id], grid.start - settings.max_age_s, grid.end))[tag_id]
    edges = floats(np.arange(grid.start, grid.end + 1, grid.step_s))
    found = await asyncio.to_thread(time_weighted, settings, screen(stored.plant, tag, series), edges, now)
    return TagSeries(
        name=tag,
        unit=settings.reported_unit,
        step_s=grid.step_s,
        time=grid.times,
        value=optionals(settings.to_reported(found.mean)),
        min=optionals(settings.to_reported(found.low)),
        max=optionals(settings.to_reported(found.high)),
        coverage=(found.covered_s / grid.step_s).tolist(),
        next=grid.next,
    )


@router.get("/tags/{tag}/samples")
async def tag_samples(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    tag: str,
    within: TheRange,
    limit: Annotated[int, Query(ge=1, le=50_000, description="Samples per page.")] = 5000,
) -> TagSamples:
    """The samples as they were taken, from start up to but not including end."""
    settings, tag_id = _find(stored, tag)
    found = await samples.read(connection, [tag_id], within.start, within.end - 1e-6, limit + 1)
    series = screen(stored.plant, tag, found[tag_id])
    times = [to_datetime(time) for time in series.time.tolist()]
    end = to_datetime(within.end).isoformat()
    return TagSamples(
        name=tag,
        unit=settings.reported_unit,
        time=times[:limit],
        value=optionals(settings.to_reported(series.value[:limit])),
        quality=[Quality(code).name.lower() for code in series.quality[:limit]],
        next=next_page(request, start=times[limit].isoformat(), end=end) if len(times) > limit else None,
    )


def _find(stored: StoredPlant, name: str) -> tuple[Tag, int]:
    if name not in stored.plant.tags:
        raise HTTPException(404, f"{stored.id} has no tag {name!r}. See /api/v1/plants/{stored.id}/tags.")
    return stored.plant.tags[name], stored.tag_ids[name]
