"""Routes for the receiver's health."""

import asyncio
import math
from typing import Annotated, get_args

import numpy as np
from fastapi import APIRouter, HTTPException, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.health.layout import ROWS, why_no_model
from heliowatch.analysis.health.model import POWERS
from heliowatch.analysis.health.results import MARGINS, Worst, limits_of
from heliowatch.analysis.health.snapshot import Snapshot
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.reasons import duration
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import DAY_S, Instant, TheGrid, listed
from heliowatch.api.receiver_maps import CAMERA, flux_map, interpolated_flux, model_map, no_flux_map, no_map
from heliowatch.api.schemas.common import Quantity
from heliowatch.api.schemas.maps import Map
from heliowatch.api.schemas.receiver import (
    FlowPath,
    FluxMap,
    FluxSource,
    Geometry,
    HealthTrends,
    Limit,
    Margin,
    PanelPass,
    Profile,
    ReceiverHealth,
    Trend,
)
from heliowatch.arrays import optionals
from heliowatch.clock import to_datetime
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.receiver import CylinderReceiver
from heliowatch.plant.schema import Plant
from heliowatch.storage import health, samples
from heliowatch.storage.evidence import evidence_for, moments_between
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["receiver"], prefix="/plants/{plant}")
_SOURCES: tuple[FluxSource, ...] = get_args(FluxSource)
_MAPS = (*_SOURCES, CAMERA, *MARGINS)
# So that any month fits, wherever its buckets start.
_LONGEST_TREND_S = 32 * DAY_S


async def _snapshot(connection: AsyncConnection, stored: StoredPlant, now: float, time: float | None) -> Snapshot | str:
    """At that time, or else of the newest data if it is still live; or the reason why there is none."""
    if reason := why_no_model(stored.plant):
        return reason
    extent = await samples.extent(connection, stored.measuring_tag_ids)
    if extent is None:
        return "No data has arrived yet."
    if time is None and now - extent[1] > stored.plant.stale_after_s:
        return f"No data for {duration(now - extent[1])}."
    second = math.floor(min(now, extent[1]) if time is None else time)
    moments = await moments_between(connection, stored, second, second, step_s=1)
    if not len(moments):
        return "No data was recorded at this time."
    return await asyncio.to_thread(Snapshot, stored.plant, await evidence_for(connection, stored, moments))


@router.get("/receiver")
async def receiver_geometry(stored: ThePlant) -> Geometry:
    """The face, its panels and flow paths, and the limits."""
    plant, limits = stored.plant, limits_of(stored.plant)
    face, tubes, usual = plant.receiver, plant.tubes, plant.limits
    return Geometry(
        shape=face.shape,
        width_m=face.width_m,
        height_m=face.height_m,
        left_edge_bearing_deg=face.left_edge_bearing_deg if isinstance(face, CylinderReceiver) else None,
        panels=tubes.panels if tubes else None,
        paths=[
            FlowPath(name=name, passes=[PanelPass(panel=step.panel, upward=step.upward) for step in route])
            for name, route in (tubes.routes if tubes else {}).items()
        ],
        limits={n: Limit(label=m.label, unit=m.unit, upper=m.upper, limit=limits.get(n)) for n, m in MARGINS.items()},
        fluid_range_c=(usual.min_fluid_c, usual.max_fluid_c) if usual else plant.loop.properties.range_c,
        reason=why_no_model(plant),
    )


@router.get("/receiver/health")
async def receiver_health(
    connection: Connection,
    stored: ThePlant,
    now: Now,
    time: Annotated[Instant | None, Query(description="ISO 8601 with an offset. Default: the latest.")] = None,
    maps: Annotated[
        list[str] | None, Query(description=f"Repeated, or separated by commas. Any of: {', '.join(_MAPS)}.")
    ] = None,
) -> ReceiverHealth:
    """Margins, flux maps, where the power goes, and profiles along the flow paths. Old data is withheld."""
    wanted = listed(maps or ())
    if unknown := [name for name in wanted if name not in _MAPS]:
        raise HTTPException(422, f"There is no map {unknown[0][:80]!r}. The maps are: {', '.join(_MAPS)}.")
    found = await _snapshot(connection, stored, now, time.timestamp() if time else None)
    if isinstance(found, str):
        return _withheld(stored.plant, found, wanted)
    return await asyncio.to_thread(_described, stored.plant, found, wanted)


def _described(plant: Plant, found: Snapshot, wanted: list[str]) -> ReceiverHealth:
    moments, series, limits = found.evidence.moments, found.health, limits_of(plant)
    moment, layout = series[0], found.layout
    distance_m = (np.arange(layout.order.shape[1]) + 0.5) * layout.height_m / ROWS
    return ReceiverHealth(
        time=to_datetime(moment.time),
        stale=False,
        steady=moments.not_steady[0] is None,
        steady_reason=moments.not_steady[0],
        idle=moment.idle,
        source=next((name for name in _SOURCES if name == found.source), None),
        margins={name: Margin.of(name, worst, limits.get(name)) for name, worst in moment.margins.items()},
        powers={name: Quantity.in_unit("W", column[0]) for name, column in series.powers.items()},
        expected_efficiency=Quantity.in_unit("1", moment.expected_efficiency),
        shortfall=Quantity.in_unit("1", moment.shortfall),
        camera_offset=Quantity.in_unit("K", series.camera_offset[0]),
        flux={source: flux_map(found, source, with_values=source in wanted) for source in _SOURCES},
        maps={name: model_map(found, name) for name in wanted if name not in _SOURCES},
        profiles=[
            Profile(
                path=name,
                flow_kg_s=moments.flows_kg_s[0, path],
                distance_m=distance_m.round(3).tolist(),
                panel=layout.panel[path].tolist(),
                values={key: optionals(values[path].round(3)) for key, values in found.profiles.items()},
            )
            for path, name in enumerate(layout.tubes.routes if found.profiles else ())
        ],
    )


def _withheld(plant: Plant, reason: str, wanted: list[str]) -> ReceiverHealth:
    nothing, limits = Reading(None, None, reason), limits_of(plant)
    return ReceiverHealth(
        time=None,
        stale=True,
        steady=False,
        steady_reason=reason,
        idle=False,
        source=None,
        margins={name: Margin.of(name, Worst(nothing), limits.get(name)) for name in MARGINS},
        powers={name: Quantity.in_unit("W", nothing) for name in POWERS},
        expected_efficiency=Quantity.in_unit("1", nothing),
        shortfall=Quantity.in_unit("1", nothing),
        camera_offset=Quantity.in_unit("K", nothing),
        flux={source: no_flux_map(source, reason) for source in _SOURCES},
        maps={name: no_map(name, reason) for name in wanted if name not in _SOURCES},
        profiles=[],
    )


@router.get("/receiver/series")
async def receiver_series(connection: Connection, stored: ThePlant, grid: TheGrid) -> HealthTrends:
    """The margins over time, for up to 32 days a page."""
    if reason := why_no_model(stored.plant):
        raise HTTPException(422, reason)
    if grid.end - grid.start > _LONGEST_TREND_S:
        raise HTTPException(422, "A page of margins covers at most 32 days. Ask for a shorter range, or a lower limit.")
    trends = {
        name: Trend(
            unit=MARGINS[name].unit if name in MARGINS else "1",
            value=optionals(column.value),
            U95=optionals(COVERAGE_FACTOR * column.u),
            reason=column.reason.tolist(),
        )
        for name, column in (await health.worst(connection, stored.id, grid.edges)).items()
    }
    return HealthTrends(time=grid.times, step_s=grid.step_s, trends=trends, next=grid.next)


@router.get("/maps/flux/latest", tags=["maps"])
async def latest_flux(
    connection: Connection,
    stored: ThePlant,
    now: Now,
    source: Annotated[FluxSource | None, Query(description="Default: the IR frame if it gives a map.")] = None,
) -> FluxMap:
    """Incident flux. With no tube model or no energy balance, it is only interpolated between the radiometers."""
    found = await _snapshot(connection, stored, now, None)
    for each in [source] if source else _SOURCES:
        tried = no_flux_map(each, found) if isinstance(found, str) else await asyncio.to_thread(flux_map, found, each)
        if tried.values or source == "ir":
            return tried
    return await interpolated_flux(connection, stored, now)


@router.get("/maps/film_temperature/latest", tags=["maps"])
async def latest_film_temperature(connection: Connection, stored: ThePlant, now: Now) -> Map:
    """The inner surface of each tube's crown, by the tube model. `U95` is that of the hottest place."""
    found = await _snapshot(connection, stored, now, None)
    if isinstance(found, str):
        return no_map("film_temperature", found)
    return await asyncio.to_thread(model_map, found, "film_temperature")
