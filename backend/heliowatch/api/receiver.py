"""Routes for the receiver's health."""

from fastapi import APIRouter

from heliowatch.analysis.flux_map import interpolate_flux
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.schemas.maps import Map, Spot
from heliowatch.api.tags import present_state
from heliowatch.arrays import floats, optionals
from heliowatch.plant.tags import Role

router = APIRouter(tags=["receiver"], prefix="/plants/{plant}")


@router.get("/maps/flux/latest")
async def latest_flux(connection: Connection, stored: ThePlant, now: Now) -> Map:
    """Incident flux, interpolated between the radiometers' newest readings."""
    plant = stored.plant
    method = "Interpolated between the radiometers; a peak between them is not seen"
    empty = Map(time=None, unit="W/m2", values=None, method=method)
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
