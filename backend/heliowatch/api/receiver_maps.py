"""Describes the maps of a snapshot, and gives the plain interpolation that stands in without a tube model."""

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.flux_map import interpolate_flux
from heliowatch.analysis.health.assessing import IR, NO_PICTURE, RADIOMETERS
from heliowatch.analysis.health.fluxes import radiometer_places
from heliowatch.analysis.health.model import LOCAL
from heliowatch.analysis.health.results import MARGINS, SATURATED
from heliowatch.analysis.health.snapshot import Snapshot
from heliowatch.api.schemas.common import Quantity, expanded
from heliowatch.api.schemas.maps import Map, Spot
from heliowatch.api.schemas.receiver import Centroid, FluxMap, FluxSource
from heliowatch.api.tags import present_state
from heliowatch.arrays import Floats, floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.tags import Role
from heliowatch.storage.plants import StoredPlant

CAMERA = "camera"
_METHODS = {
    IR: "From the IR frame, by the wall's heat balance",
    RADIOMETERS: "Fitted to the radiometers and scaled to the energy balance; a hot spot between them is not seen",
}
_FROM = {IR: "the IR frame", RADIOMETERS: "the radiometers' fitted shape, which has no hot spots"}
# Below this, a ratio to the DNI says more about the pyrheliometer's zero than about the field.
_LEAST_DNI_W_M2 = 50.0


def _rows(values: Floats) -> list[list[float | None]]:
    """To five digits of the largest, which is finer than any of them is known."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=1)
    return [optionals(row) for row in values.round(4 - int(np.log10(largest)))]


def _extreme(snapshot: Snapshot, values: Floats, *, upper: bool = True) -> Spot:
    place, (x, y) = (np.nanargmax if upper else np.nanargmin)(values), snapshot.layout.map_places
    return Spot(
        x_m=x[place] * snapshot.layout.width_m, y_m=y[place] * snapshot.layout.height_m, value=values.flat[place]
    )


def no_flux_map(source: FluxSource, reason: str | None, time: float | None = None) -> FluxMap:
    taken = None if time is None else to_datetime(time)
    return FluxMap(time=taken, unit="W/m2", values=None, reason=reason, method=_METHODS[source], source=source)


def no_map(name: str, reason: str | None, time: float | None = None) -> Map:
    unit, method = ("degC", "IR camera, as it reads") if name == CAMERA else (MARGINS[name].unit, "Tube model")
    return Map(time=None if time is None else to_datetime(time), unit=unit, values=None, reason=reason, method=method)


def flux_map(snapshot: Snapshot, source: FluxSource, *, with_values: bool = True) -> FluxMap:
    plant, moments, picture = snapshot.plant, snapshot.evidence.moments, snapshot.evidence.pictures[0]
    taken = float(min(picture.time, moments.time[0]) if source == IR and picture else moments.time[0])
    if isinstance(found := snapshot.flux(source), str):
        return no_flux_map(source, found, taken)
    peak, dni_w_m2 = _extreme(snapshot, found.values_w_m2), float(moments.averages.dni_w_m2[0])
    readings = np.column_stack([radiometer_places(plant), moments.averages.radiometers_w_m2[0]])
    more: dict[str, object] = {
        "U95": expanded(found.peak.u),
        "peak": peak,
        "mean": Quantity.in_unit("W/m2", found.mean),
        "centroid": Centroid(x_m=found.centroid_x_m, y_m=found.centroid_y_m),
        "seen": picture.seen if source == IR and picture else None,
        "sensors": [Spot(x_m=x, y_m=y, value=value) for x, y, value in readings[np.isfinite(readings).all(axis=1)]],
    }
    lost = [name for name, row in zip(plant.tags_for(Role.FLUX), readings, strict=True) if np.isnan(row).any()]
    if lost and source == RADIOMETERS:
        more["method"] = f"{_METHODS[source]}. It goes without {', '.join(lost)}"
    if source == IR and picture and picture.saturated:
        more["saturated"] = True
    if dni_w_m2 >= _LEAST_DNI_W_M2 and found.mean.value:
        more |= {"concentration_ratio": found.mean.value / dni_w_m2, "peak_concentration_ratio": peak.value / dni_w_m2}
    if with_values:
        more |= {"values": _rows(found.values_w_m2), "U95_values": _rows(COVERAGE_FACTOR * found.u_w_m2)}
    return no_flux_map(source, None, taken).model_copy(update=more)


def model_map(snapshot: Snapshot, name: str) -> Map:
    """One of the margins' quantities, or what the camera sees. `peak` is its worst place, and `U95` holds there."""
    if name == CAMERA:
        return _camera_map(snapshot)
    kind, values, reading = MARGINS[name], snapshot.maps.get(name), snapshot.health.margins[name][0]
    described = no_map(name, None, float(snapshot.health.time[0]))
    if snapshot.source:
        described.method += f", with the flux from {_FROM[snapshot.source]}"
    if values is None or np.isnan(values).all():
        why = reading.reason if snapshot.source else snapshot.health.margins["film_temperature"].reason[0]
        return described.model_copy(update={"reason": why})
    peak = _extreme(snapshot, values, upper=kind.upper)
    saturated = name in LOCAL and SATURATED in snapshot.health.caveats[name][0]
    more = {"values": _rows(values), "U95": expanded(reading.u), "peak": peak, "saturated": saturated}
    return described.model_copy(update=more)


def _camera_map(snapshot: Snapshot) -> Map:
    picture, no_camera = snapshot.evidence.pictures[0], snapshot.evidence.moments.no_camera[0]
    if picture is None:
        return no_map(CAMERA, no_camera or NO_PICTURE)
    described = no_map(CAMERA, None, picture.time)
    values = np.where(picture.unseen, np.nan, picture.wall_k - ZERO_CELSIUS_K)
    more = {
        "values": _rows(values),
        "method": ". ".join(filter(None, (described.method, no_camera))).removesuffix("."),
        "U95": expanded(picture.u_k),
        "peak": _extreme(snapshot, values),
        "seen": picture.seen,
        "saturated": picture.saturated,
    }
    return described.model_copy(update=more)


async def interpolated_flux(connection: AsyncConnection, stored: StoredPlant, now: float) -> FluxMap:
    """Between the radiometers' newest readings, with no energy balance and so with no uncertainty."""
    plant = stored.plant
    method = "Interpolated between the radiometers; a peak between them is not seen"
    empty = FluxMap(time=None, unit="W/m2", values=None, method=method, source="radiometers")
    placed = {name: position for name in plant.tags_for(Role.FLUX) if (position := plant.tags[name].position_m)}
    states = await present_state(connection, stored, list(placed), now)
    if reason := next((state.reason for state in states if state.reason and not state.left_out), None):
        return empty.model_copy(update={"reason": reason})
    if lost := [state.name for state in states if state.left_out]:
        empty = empty.model_copy(update={"method": f"Interpolated without {', '.join(lost)}; a peak may be missed"})
    states = [state for state in states if not state.left_out]
    positions_m, flux_w_m2 = floats([placed[s.name] for s in states]), floats([state.value for state in states])
    values = interpolate_flux(positions_m, flux_w_m2, plant.receiver.width_m, plant.receiver.height_m)
    if values is None:
        reason = "A map needs three or more radiometers, each with its own position_m, that are not in one line."
        return empty.model_copy(update={"reason": reason})
    return empty.model_copy(
        update={
            "time": min(state.time for state in states if state.time),
            "values": [optionals(row) for row in values.round()],
            "sensors": [Spot(x_m=x, y_m=y, value=value) for (x, y), value in zip(positions_m, flux_w_m2, strict=True)],
        }
    )
