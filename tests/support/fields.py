"""A small trough field with round numbers, and its logs."""

import numpy as np

from benchmarks.validation.references import KEARNEY_APERTURE_M2, KEARNEY_POWER_KW
from heliowatch.analysis.finished import analyse_levels, search
from heliowatch.plant.schema import Plant
from tests.support.recordings import T0, as_recording

TAGS = {
    "flow": {"role": "flow", "unit": "kg/s"},
    "t_in": {"role": "t_in", "unit": "degC"},
    "t_out": {"role": "t_out", "unit": "degC"},
    "dni": {"role": "dni", "unit": "W/m2"},
    "incidence": {"role": "incidence", "unit": "deg"},
    "wind": {"role": "wind", "unit": "m/s"},
}
# The nominal values of Kearney 2011, Tables 6-1 and 6-3.
STEADY = {"flow": 1200.0, "t_in": 290.0, "t_out": 393.0, "dni": 950.0, "incidence": 0.0, "wind": 3.0}
POWER_W, APERTURE_M2 = 1e3 * KEARNEY_POWER_KW.value, KEARNEY_APERTURE_M2
SHORT = {"pre_test_s": 300, "duration_s": 300, "max_duration_s": 600}


def field(**tables):
    """With some keys of some tables replaced. None removes a key."""
    document = {
        "format": 1,
        "id": "field",
        "name": "Field",
        "kind": "trough",
        "loop": {"fluid": {"name": "Oil", "heat_capacity": {"polynomial": [2480], "range_c": [20, 420]}}},
        "field": {"aperture_m2": APERTURE_M2},
        "uncertainty": {"flow_percent": 1, "heat_capacity_percent": 1.25, "t_in_k": 1, "t_out_k": 1}
        | {"dni_percent": 12.5 / 9.5, "area_percent": 0, "incidence_deg": 0},
        "runs": SHORT,
        "tags": TAGS,
    }
    for name, keys in tables.items():
        merged = document.get(name, {}) | keys if isinstance(keys, dict) else None
        document[name] = keys if merged is None else {key: value for key, value in merged.items() if value is not None}
    return Plant.model_validate(document)


def log(plant, minutes, period_s=5, start=T0, **changes):
    """Times and columns from 10:00 UTC. A change is a value, or a function of the minute."""
    time = start + np.arange(0, 60 * minutes + 1, period_s, dtype=float)
    given = {name: value((time - start) / 60) if callable(value) else value for name, value in changes.items()}
    values = STEADY | given
    return time, {name: np.broadcast_to(values[name], time.shape).astype(float) for name in plant.tags}


def during(first, last, value, otherwise):
    return lambda minute: np.where((minute >= first) & (minute < last), value, otherwise)


def runs_in(plant, time, columns):
    """The results, and the seconds that each reason ruled out."""
    levels, rejected = search(plant, as_recording(plant, time, columns), int(time[0]), int(time[-1]))
    return analyse_levels(plant, levels), rejected


def minutes_of(runs, start=T0):
    return [((run.start - 1 - start) / 60, (run.end - start) / 60) for run in runs]
