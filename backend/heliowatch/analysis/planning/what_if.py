"""The uncertainties that a plan starts from, and a user's changes to them."""

from collections.abc import Mapping

from heliowatch.analysis.calibrating import in_force
from heliowatch.analysis.planning.instruments import INSTRUMENTS
from heliowatch.errors import HeliowatchError
from heliowatch.plant.calibration import ABSORPTANCE, EMITTANCE, Calibration, cameras
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

# Far beyond any instrument, and far short of overflow.
_LARGEST = 1000.0
# Whose calibration records take the place of which key.
_ROLES = {
    "flow_percent": Role.FLOW,
    "t_in_k": Role.T_IN,
    "t_out_k": Role.T_OUT,
    "t_amb_k": Role.T_AMB,
    "wall_temperature_k": Role.T_WALL,
    "radiometer_offset_kw_m2": Role.FLUX,
}
_OTHERS = {"absorptance_percent": ABSORPTANCE, "emittance_percent": EMITTANCE}


def stated_values(plant: Plant, time: float) -> dict[str, float | None]:
    """Those that enter a result of this plant, by key; None where a calibration record in force has a say."""
    unused = {"wall_temperature_k" if plant.camera else "ir_temperature_k"}
    if not plant.tags_for(Role.FLUX):
        unused |= {"flux_ratio_percent", "radiometer_offset_kw_m2"}
    if not plant.measures_wall:
        unused |= {"wall_temperature_k", "emittance_percent", "area_percent", "t_amb_k", "convection_percent"}
    keys = (entry.key for instrument in INSTRUMENTS for entry in instrument.stated if entry.key not in unused)
    return {key: None if _records(plant, key, time) else getattr(plant.uncertainty, key) for key in keys}


def what_if(plant: Plant, changes: Mapping[str, float], time: float) -> Plant:
    """The plant with some uncertainties replaced, whether its file or a calibration record states them."""
    known = stated_values(plant, time)
    for key, value in changes.items():
        if key not in known:
            raise HeliowatchError(
                f"This plant has no uncertainty {key[:60]!r} to plan with. It has: {', '.join(known)}."
            )
        if not 0 <= value <= _LARGEST:
            raise HeliowatchError(f"Expected an uncertainty from 0 to {_LARGEST:g} for {key}, got {value:g}.")
    overruled = [record for key in changes for record in _records(plant, key, time)]
    silent = {"u": None, "u_percent": None, "in_situ": None}
    return plant.model_copy(
        update={
            "uncertainty": plant.uncertainty.model_copy(update={key: float(value) for key, value in changes.items()}),
            "calibrations": tuple(r.model_copy(update=silent) if r in overruled else r for r in plant.calibrations),
        }
    )


def _records(plant: Plant, key: str, time: float) -> list[Calibration]:
    names = plant.tags_for(_ROLES[key]) if key in _ROLES else [_OTHERS[key]] if key in _OTHERS else []
    names += cameras(plant.camera) if key == "ir_temperature_k" else []
    records = filter(None, (in_force(plant, name, time) for name in names))
    # A radiometer's u_percent is of its gain, which cancels.
    return [r for r in records if (r.u is not None if _ROLES.get(key) is Role.FLUX else r.states_u)]
