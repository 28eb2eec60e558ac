"""A small trough field with round numbers, and logs and projections for it."""

import numpy as np

from benchmarks.validation.references import KEARNEY_POWER_KW
from heliowatch.clock import to_datetime
from heliowatch.plant.schema import Plant

MIDNIGHT = 1_781_992_800  # 2026-06-21 00:00 in Madrid
HOUR = 3600
# The inputs of Kearney 2011, Tables 6-1 and 6-3: 1200 kg/s × 2.48 kJ/kg/K × 103 K.
POWER_W = 1e3 * KEARNEY_POWER_KW.value
_TAGS = {"flow": "kg/s", "t_in": "degC", "t_out": "degC", "dni": "W/m2", "incidence": "deg"}


def guideline_field(**tables):
    fluid = {"name": "Oil", "origin": "Kearney 2011", "heat_capacity": {"polynomial": [2480], "range_c": [20, 420]}}
    stated = {"flow_percent": 1, "heat_capacity_percent": 1.25, "t_in_k": 1, "t_out_k": 1}
    document = {
        "format": 1,
        "id": "field",
        "name": "A field",
        "kind": "trough",
        "site": {"timezone": "Europe/Madrid"},
        "loop": {"fluid": fluid},
        "field": {"aperture_m2": 425_000},
        "uncertainty": stated | {"dni_percent": 100 * 12.5 / 950, "area_percent": 0, "incidence_deg": 0},
        "averaging": {"min_flow_kg_s": 10},
        "runs": {"pre_test_s": 0, "duration_s": 900, "max_duration_s": 900},
        "tags": {name: {"role": name, "unit": unit, "max_age_s": 60} for name, unit in _TAGS.items()},
    }
    document["tags"]["flow"]["range"] = [-100, 2000]
    return Plant.model_validate(document | tables)


def field_log(start, end, period_s=60, sunny=(10, 12)):
    """Full power in the sunny hours of each day, and otherwise a cold field at rest."""
    time = np.arange(start, end, period_s, dtype=float)
    hour = (time - MIDNIGHT) / HOUR % 24
    on = (hour >= sunny[0]) & (hour < sunny[1])
    states = {"flow": (1200, 0), "t_in": (290, 15), "t_out": (393, 15), "dni": (950, 0), "incidence": (0, 0)}
    return time, {name: np.where(on, *map(float, values)) for name, values in states.items()}


def projection_csv(start, end, power_mw, step_s=900, sunny=(10, 12), efficiency=0.75):
    rows = ["time,Field thermal power | (MWt),eta"]
    for time in range(start, end, step_s):
        on = sunny[0] <= (time - MIDNIGHT) / HOUR % 24 < sunny[1]
        rows.append(f"{at(time)},{power_mw * on},{efficiency * on}")
    return "\n".join(rows) + "\n"


def at(time):
    return to_datetime(time).isoformat()
