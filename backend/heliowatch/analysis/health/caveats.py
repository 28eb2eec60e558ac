"""Why a margin that has a value may be worse than that value."""

import numpy as np

from heliowatch.analysis.health.model import LOCAL
from heliowatch.analysis.health.moments import Moments
from heliowatch.analysis.health.results import SATURATED, Caveats
from heliowatch.arrays import Bools, Floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_ONLY_MEASURED = "Without the tube model the wall is only as measured, and its crown may be hotter."


def caveats_of(
    plant: Plant, moments: Moments, saturated: Bools, fitted: Bools, only_measured: Bools
) -> dict[str, list[Caveats]]:
    """For each local margin and moment. `fitted` says where the flux is that of the radiometers."""

    def without(role: Role, readings: Floats, used: Bools | bool) -> dict[str, Bools]:
        lost = zip(plant.tags_for(role), np.isnan(readings).T, strict=True)
        return {f"It goes without {name}.": used & missing for name, missing in lost}

    def listed(when: dict[str, Bools]) -> list[Caveats]:
        return [tuple(text for text, holds in when.items() if holds[index]) for index in range(len(moments))]

    of_flux = {SATURATED: saturated} | without(Role.FLUX, moments.averages.radiometers_w_m2, fitted)
    of_wall = of_flux | {_ONLY_MEASURED: only_measured & ~moments.idle} | without(Role.T_WALL, moments.walls_k, True)
    return dict.fromkeys(LOCAL, listed(of_flux)) | {"wall_temperature": listed(of_wall)}
