"""Levels that somebody has already averaged. They have no times, so a row's number stands for its start and end."""

from collections.abc import Mapping, Sequence

import numpy as np

from heliowatch.analysis.averages import stated
from heliowatch.analysis.cameras import MOST_DEFICIT_K, MOST_EXCESS_K
from heliowatch.analysis.levels import Level
from heliowatch.analysis.survey import MOST_LEVELS, Findings
from heliowatch.arrays import Floats, Real, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role, Tag

UNITS = {
    "flow": "kg/s",
    "t_in": "degC",
    "t_out": "degC",
    "flux": "W/m2",
    "t_amb": "degC",
    "wind": "m/s",
    "t_wall": "degC",
}
REQUIRED = ("flow", "t_in", "t_out")


def from_table(plant: Plant, rows: Sequence[Mapping[str, float | None]]) -> Findings:
    """Rows are in `UNITS`. `t_wall` is the mean over the aperture."""
    plant.require("tower", "A table of levels")
    if not 0 < len(rows) <= MOST_LEVELS:
        raise HeliowatchError(f"A table holds 1 to {MOST_LEVELS} levels, one in each row. This has {len(rows)} rows.")
    column = {name: floats([row.get(name) for row in rows]) for name in UNITS}
    _check(plant, column)
    averages = stated(
        plant,
        flow_kg_s=column["flow"],
        t_in_k=column["t_in"] + ZERO_CELSIUS_K,
        t_out_k=column["t_out"] + ZERO_CELSIUS_K,
        flux_w_m2=column["flux"],
        ambient_k=column["t_amb"] + ZERO_CELSIUS_K,
        wind_m_s=column["wind"],
        wall_moments=(column["t_wall"] + ZERO_CELSIUS_K)[:, None] ** np.arange(1, 5),
    )
    levels = []
    for number, row in enumerate(rows, 1):
        means = averages[number - 1 : number]
        levels.append(Level(number, number, number, number, means, means, _why_no_wall(plant, row)))
    notes = ["The levels were given as means, so their steadiness is not checked and their scatter is in no budget."]
    if np.isfinite(column["t_wall"]).any():
        notes.append("The wall is taken as uniform at t_wall, which understates the radiation of an uneven one.")
    if plant.calibrations:
        notes.append("The levels have no date, so no calibration record is applied: the plant file's values hold.")
    tags = {name: tag for name, tag in plant.tags.items() if tag.role is not Role.WIND}
    if np.isnan(column["wind"]).all():
        notes.append("The table gives no wind, so it is taken to be the same at every level.")
    else:
        tags["wind"] = Tag(role=Role.WIND, unit="m/s")
    return Findings(plant.model_copy(update={"tags": tags}), levels, notes)


def _check(plant: Plant, column: Mapping[str, Floats]) -> None:
    fluid_c = (column["t_in"] + column["t_out"]) / 2
    flowmeter = plant.tags[plant.tags_for(Role.FLOW)[0]]
    most_kg_s = 10_000.0 if flowmeter.volumetric or plant.circuits else float(flowmeter.to_si(flowmeter.plausible[1]))
    limits: dict[str, tuple[Real, ...]] = {
        "flow": (plant.averaging.min_flow_kg_s, most_kg_s),
        "t_in": plant.loop.properties.range_c,
        "t_out": plant.loop.properties.range_c,
        "flux": (plant.averaging.min_flux_kw_m2 * 1e3, 3e6),
        "t_amb": (-60.0, 60.0),
        "wind": (0.0, 75.0),
        "t_wall": (fluid_c - MOST_DEFICIT_K, fluid_c + MOST_EXCESS_K),
    }
    has_flux = bool(np.isfinite(column["flux"]).any())
    for name, values in column.items():
        low, high = (np.broadcast_to(limit, values.shape) for limit in limits[name])
        if np.isnan(values).any() and (name in REQUIRED or (name == "flux" and has_flux)):
            raise HeliowatchError(
                f"Level {np.isnan(values).argmax() + 1} has no {name}. Fill it in, or delete the row."
            )
        for row in np.flatnonzero((values < low) | (values > high)):
            raise HeliowatchError(
                f"Level {row + 1} has {name} = {values[row]:.7g} {UNITS[name]}, outside {low[row]:.7g} to "
                f"{high[row]:.7g}. Check the value and its unit."
            )
    if has_flux and None in (plant.uncertainty.flux_ratio_percent, plant.uncertainty.radiometer_offset_kw_m2):
        raise HeliowatchError(
            "To use flux, the plant file must state uncertainty.flux_ratio_percent and radiometer_offset_kw_m2."
        )


def _why_no_wall(plant: Plant, row: Mapping[str, float | None]) -> str | None:
    needed = ["t_wall", "t_amb", *(["wind"] if plant.receiver.fixed_convection_w_m2k is None else [])]
    if missing := [name for name in needed if row.get(name) is None]:
        return f"The table gives no {' or '.join(missing)} for this level."
    if plant.camera is None:
        return "The plant file has no [camera], and so no uncertainty for a wall temperature."
    return None
