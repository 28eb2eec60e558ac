"""A trough field's result and uncertainty against the worked example of Kearney 2011."""

import math
from collections.abc import Iterator

from benchmarks.validation.checks import Check, differs, near
from benchmarks.validation.references import (
    KEARNEY_APERTURE_M2,
    KEARNEY_EFFICIENCY,
    KEARNEY_INPUTS,
    KEARNEY_POWER_KW,
    KEARNEY_PRINTED,
)
from heliowatch.analysis.averages import stated_field
from heliowatch.analysis.measurement import field_model
from heliowatch.arrays import floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.uncertainty import Model, propagate
from heliowatch.plant.schema import Plant

_UNITS = {"flow": "kg/s", "t_in": "degC", "t_out": "degC", "dni": "W/m2", "incidence": "deg"}


def example_model() -> Model:
    flow, capacity, t_in, t_out, dni = KEARNEY_INPUTS.values()
    of_mean = {name: each.deviation / math.sqrt(each.readings) for name, each in KEARNEY_INPUTS.items()}
    uncertainty = {
        "flow_percent": 100 * flow.systematic / flow.value,
        "heat_capacity_percent": 100 * capacity.systematic / capacity.value,
        "heat_capacity_random_percent": 100 * of_mean["heat_capacity_j_kgk"] / capacity.value,
        "t_in_k": t_in.systematic,
        "t_out_k": t_out.systematic,
        "dni_percent": 100 * dni.systematic / dni.value,
        "area_percent": 0,
        "incidence_deg": 0,
    }
    plant = Plant.model_validate(
        {
            "format": 1,
            "id": "example",
            "name": "Example",
            "kind": "trough",
            "loop": {"fluid": {"name": "Oil", "heat_capacity": {"polynomial": [capacity.value], "range_c": [20, 420]}}},
            "field": {"aperture_m2": KEARNEY_APERTURE_M2},
            "uncertainty": uncertainty,
            "tags": {role: {"role": role, "unit": unit} for role, unit in _UNITS.items()},
        }
    )
    means = stated_field(
        plant,
        flow_kg_s=floats([flow.value]),
        t_in_k=t_in.value + ZERO_CELSIUS_K,
        t_out_k=t_out.value + ZERO_CELSIUS_K,
        dni_w_m2=dni.value,
        incidence_rad=0.0,
        flow_scatter_kg_s=of_mean["flow_kg_s"],
        t_in_scatter_k=of_mean["t_in_c"],
        t_out_scatter_k=of_mean["t_out_c"],
        incident_scatter_w=of_mean["dni_w_m2"] * KEARNEY_APERTURE_M2,
    )
    return field_model(plant, means)


def worked_example() -> Iterator[Check]:
    """Trough field (Kearney 2011, Tables 6-1 and 6-3)"""
    found = propagate(example_model())
    power, efficiency = found["thermal_power"], found["efficiency"]
    power_percent, efficiency_percent = (200 * each.u / each.value for each in (power, efficiency))
    yield near("Power, kW", power.value / 1e3, KEARNEY_POWER_KW.value, 0)
    yield near("Its u, kW", power.u / 1e3, KEARNEY_POWER_KW.u, 0)
    yield near("Its U95, %", power_percent, KEARNEY_POWER_KW.u95_percent, 2)
    yield near("Efficiency", efficiency.value, KEARNEY_EFFICIENCY.value, 4)
    yield near("Its u", efficiency.u, KEARNEY_EFFICIENCY.u, 4)
    yield near("Its U95, %", efficiency_percent, KEARNEY_EFFICIENCY.u95_percent, 2)
    for name, key, ours, digits in (
        ("u of the power, kW", "u_power_kw", power.u / 1e3, 0),
        ("U95 of the power, %", "u95_power_percent", power_percent, 1),
        ("efficiency", "efficiency", efficiency.value, 3),
        ("U95 of the efficiency, %", "u95_efficiency_percent", efficiency_percent, 1),
    ):
        yield differs(f"As printed, {name}", ours, KEARNEY_PRINTED[key], digits, "it does not follow from its own rows")
