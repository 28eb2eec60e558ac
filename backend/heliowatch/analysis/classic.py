"""The classic power-on test: full field in periods A and C, half field in B and D, no radiometers."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.physics import error_sources as sources
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.energy_balance import Stream, efficiency, thermal_power_w, true_absorptance
from heliowatch.physics.power_on import classic_full_loss_w
from heliowatch.physics.uncertainty import Errors, Estimate, Source, propagate
from heliowatch.plant.classic_test import ClassicTest

_FLOW_ROUNDING = Source("flow_rounding", "Rounding of the flows", "kg/s")
_LOSS_RATIO = Source("loss_ratio", "Loss at half field over loss at full field", "1")


@dataclass(frozen=True)
class ClassicResult:
    """`days` has one point per day. `mean` is the plain mean, as published; `overall` is energy over energy."""

    days: dict[str, Estimate]
    mean: dict[str, Estimate]
    overall: dict[str, Estimate]


def analyse_classic(test: ClassicTest, y: float, y_u: float = 0.0) -> ClassicResult:
    """Gives `loss_full`, `efficiency_full` and `efficiency_half` for a loss ratio y above 0.5."""
    u, count = test.uncertainty.in_si(), len(test.days)
    flow_kg_s = np.ravel([day.flow_kg_s for day in test.days])
    t_in_k = np.repeat([day.t_in_c for day in test.days], 4) + ZERO_CELSIUS_K
    t_out_k = np.repeat([day.t_out_c for day in test.days], 4) + ZERO_CELSIUS_K
    load = np.tile([0, 1], 2 * count)

    def model(errors: Errors, overall: bool = False) -> dict[str, Floats]:
        rounding = errors.separate(_FLOW_ROUNDING, test.flow_resolution_kg_s / 12**0.5, np.arange(4 * count))
        stream = Stream(flow_kg_s + rounding, t_in_k, t_out_k, load)
        periods_w = thermal_power_w(errors, u, test.loop.properties, stream).reshape(-1, count, 2, 2)
        power_w = periods_w.mean(axis=2)
        if overall:
            power_w = power_w.mean(axis=1, keepdims=True)
        full_w, half_w = power_w[..., 0], power_w[..., 1]
        ratio = 2 * (1 + errors.shared(sources.RADIOMETER_PER_LEVEL, u.radiometer_per_level * 2**0.5))
        true_y = y + errors.shared(_LOSS_RATIO, y_u)
        loss_w = classic_full_loss_w(full_w, half_w, true_y, ratio)
        absorptance = true_absorptance(errors, u, test.absorptance)
        return {
            "loss_full": loss_w,
            "efficiency_full": efficiency(absorptance, full_w, loss_w),
            "efficiency_half": efficiency(absorptance, half_w, true_y * loss_w),
        }

    return ClassicResult(
        days=propagate(model),
        mean=propagate(lambda errors: {name: day.mean(axis=1, keepdims=True) for name, day in model(errors).items()}),
        overall=propagate(lambda errors: model(errors, overall=True)),
    )
