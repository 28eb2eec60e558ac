"""Routes for the past: tags and KPIs over a range."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request

from heliowatch.analysis.kpis import CONDITIONS, KPIS, chosen_kpis, condition_names
from heliowatch.analysis.recording import Quality
from heliowatch.api import daily, past_frames
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.expired import KeptGrid, check_kept
from heliowatch.api.queries import TheKpis, TheRange, next_page
from heliowatch.api.schemas.history import ConditionSeries, KpiSeries, QuantitySeries, TagSamples, TagSeries
from heliowatch.arrays import optionals
from heliowatch.clock import to_datetime
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.tags import Tag
from heliowatch.storage import changes, kpis, occupancy, series
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.retention import Kind
from heliowatch.storage.rollups import Subject

router = APIRouter(tags=["history"], prefix="/plants/{plant}")
router.include_router(daily.router)
router.include_router(past_frames.router)


@router.get("/kpis/series")
async def kpi_series(
    connection: Connection,
    stored: ThePlant,
    grid: KeptGrid,
    now: Now,
    names: TheKpis,
) -> KpiSeries:
    """KPIs and operating conditions in buckets of equal length. Gaps are nulls."""
    names, conditions = chosen_kpis(stored.plant, names), condition_names(stored.plant)
    await check_kept(connection, stored.id, Kind.RESULTS, grid.start, grid.end, grid.step_s)
    found = await series.read(connection, stored, Subject.KPIS, [kpis.STEADY, *conditions, *names], grid.edges)
    sums = found.sums
    means = await kpis.means(connection, {name: sums[name] for name in names})
    return KpiSeries(
        step_s=grid.step_s,
        time=grid.times,
        steady_share=optionals(sums[kpis.STEADY].mean),
        kpis={
            name: QuantitySeries(
                unit=KPIS[name].unit,
                value=optionals(mean.value),
                u=optionals(mean.u),
                U95=optionals(COVERAGE_FACTOR * mean.u),
                min=optionals(sums[name]["low"]),
                max=optionals(sums[name]["high"]),
                reason=mean.reason.tolist(),
            )
            for name, mean in means.items()
        },
        conditions={
            name: ConditionSeries(unit=CONDITIONS[name], value=optionals(sums[name].mean)) for name in conditions
        },
        pending=found.outdated or bool(await changes.backlog(connection, stored.plant, grid.start, grid.end, now)),
        next=grid.next,
    )


@router.get("/tags/{tag}/series")
async def tag_series(connection: Connection, stored: ThePlant, tag: str, grid: KeptGrid, now: Now) -> TagSeries:
    """Mean, minimum and maximum of the good values in each bucket."""
    settings = _find(stored, tag)
    await check_kept(connection, stored.id, Kind.SAMPLES, grid.start, grid.end, grid.step_s)
    found = await series.read(connection, stored, Subject.TAGS, [tag], grid.edges, now)
    sums = found.sums[tag]
    return TagSeries(
        name=tag,
        unit=settings.reported_unit,
        step_s=grid.step_s,
        time=grid.times,
        value=optionals(settings.to_reported(sums.mean)),
        min=optionals(settings.to_reported(sums["low"])),
        max=optionals(settings.to_reported(sums["high"])),
        coverage=(sums["seconds"] / grid.step_s).tolist(),
        pending=found.outdated,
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
    settings = _find(stored, tag)
    await check_kept(connection, stored.id, Kind.SAMPLES, within.start, within.end)
    beyond = await occupancy.sample_after(connection, [stored.tag_ids[tag]], within.start, within.end, limit)
    found = (await series.screened(connection, stored, [tag], within.start, beyond or within.end))[tag]
    end = to_datetime(within.end).isoformat()
    return TagSamples(
        name=tag,
        unit=settings.reported_unit,
        time=[to_datetime(time) for time in found.time.tolist()],
        value=optionals(settings.to_reported(found.value)),
        quality=[Quality(code).name.lower() for code in found.quality],
        next=next_page(request, start=to_datetime(beyond).isoformat(), end=end) if beyond else None,
    )


def _find(stored: StoredPlant, name: str) -> Tag:
    if name not in stored.plant.tags:
        raise HTTPException(404, f"{stored.id} has no tag {name[:80]!r}. See /api/v1/plants/{stored.id}/tags.")
    return stored.plant.tags[name]
