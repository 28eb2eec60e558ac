"""How a plant's receiver would run at given temperatures, weather and flux, by the steady tube model."""

from dataclasses import dataclass, fields

import numpy as np

from heliowatch.analysis.stated_uncertainty import coating_at
from heliowatch.arrays import Floats, Ints, Real, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.steady_path import FlowPath, hold_outlet, wall_and_film_k
from heliowatch.plant.limits import Limits
from heliowatch.plant.schema import Plant
from heliowatch.plant.tubes import Tubes

# Ten times as many move the loss by under 0.02 %, even with a rise of 275 K.
_CELLS = 32


@dataclass(frozen=True)
class Conditions:
    """What is held through a test. `peak_to_mean` is the highest local flux over the mean.

    `time` decides which calibration records are in force; at NaN none is.
    """

    t_in_k: float
    t_out_k: float
    ambient_k: float
    wind_m_s: float
    peak_to_mean: float
    time: float


@dataclass(frozen=True)
class Operation:
    """The whole receiver at each mean incident flux; NaN where it has no steady state with turbulent flow."""

    flux_w_m2: Floats
    flow_kg_s: Floats
    loss_w: Floats
    efficiency: Floats
    max_wall_k: Floats
    max_film_k: Floats
    wall_k: Floats

    def __getitem__(self, index: Ints | slice) -> "Operation":
        return Operation(**{field.name: getattr(self, field.name)[index] for field in fields(self)})


def tubes_and_limits(plant: Plant) -> tuple[Tubes, Limits]:
    plant.require("tower", "Planning a test")
    tubes, limits = plant.tubes, plant.limits
    if tubes is None or limits is None:
        missing = " and ".join(name for name, table in (("[tubes]", tubes), ("[limits]", limits)) if table is None)
        raise HeliowatchError(
            f"Planning needs the receiver's tubes and operating limits. Add {missing} to the plant file of "
            f"{plant.id}; docs/receiver.md lists the keys."
        )
    if problem := tubes.misfit(plant.receiver.width_m):
        raise HeliowatchError(problem)
    return tubes, limits


def flow_path(plant: Plant, time: float) -> FlowPath:
    """Under uniform flux, paths in parallel act as one path with all their tubes."""
    (tubes, _), receiver = tubes_and_limits(plant), plant.receiver
    absorptance, emittance = coating_at(plant, floats([time]))
    return FlowPath(
        fluid=plant.loop.properties,
        tube=tubes.tube,
        tubes=tubes.tubes_per_panel * tubes.parallel_paths,
        length_m=receiver.height_m * tubes.panels / tubes.parallel_paths,
        face_m2=receiver.area_m2,
        absorptance=float(absorptance[0]),
        emittance=float(emittance[0]),
    )


def operate(
    plant: Plant, conditions: Conditions, flux_w_m2: Floats, temperatures_k: tuple[Real, Real] | None = None
) -> Operation:
    """`temperatures_k` are inlets and outlets to take instead of the conditions' own; they broadcast with the flux."""
    path, ambient_k = flow_path(plant, conditions.time), conditions.ambient_k
    t_in_k, t_out_k = temperatures_k or (conditions.t_in_k, conditions.t_out_k)
    state = hold_outlet(
        path,
        flux_w_m2[..., None] * np.ones(_CELLS),
        t_in_k,
        t_out_k,
        ambient_k,
        lambda wall_k: plant.receiver.convection_w_m2k(wall_k, ambient_k, conditions.wind_m_s),
    )
    # Where the peak will fall is not known, so it is tried all along the path.
    wall_k, film_k = wall_and_film_k(
        path,
        conditions.peak_to_mean * flux_w_m2[..., None],
        state.flow_kg_s[..., None],
        state.fluid_k,
        ambient_k,
        state.convection_w_m2k[..., None],
    )
    max_wall_k = wall_k.max(axis=-1)
    return Operation(
        flux_w_m2=floats(np.broadcast_to(flux_w_m2, max_wall_k.shape)),
        flow_kg_s=state.flow_kg_s,
        loss_w=state.loss_w,
        efficiency=state.power_w / (flux_w_m2 * path.face_m2),
        max_wall_k=max_wall_k,
        max_film_k=film_k.max(axis=-1),
        wall_k=state.wall_k,
    )
