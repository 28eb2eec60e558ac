"""Mean convection coefficients from a receiver's face to the air, in W/m2K."""

from bisect import bisect_left

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics import air
from heliowatch.physics.constants import GRAVITY_M_S2

ROUGHNESS_ROWS = (0.0, 75e-5, 300e-5, 900e-5)
_BLEND_FACTOR = 1.5


def natural_siebers_kraabel(wall_k: Real, ambient_k: Real) -> Floats:
    """Nu = 0.098 Gr^(1/3) (T_wall/T_amb)^-0.14, air at ambient (Siebers and Kraabel 1984). The height cancels."""
    wall, ambient = floats(wall_k), floats(ambient_k)
    grashof_per_m3 = GRAVITY_M_S2 * np.abs(wall - ambient) / ambient / air.kinematic_viscosity_m2_s(ambient) ** 2
    return floats(0.098 * np.cbrt(grashof_per_m3) * (wall / ambient) ** -0.14 * air.conductivity_w_mk(ambient))


def forced_flat_plate(wall_k: Real, ambient_k: Real, wind_m_s: Real, length_m: float) -> Floats:
    """The textbook plate in parallel flow: laminar to Re 5e5, mixed beyond, air at film temperature."""
    film_k = (floats(wall_k) + ambient_k) / 2
    reynolds = wind_m_s * length_m / air.kinematic_viscosity_m2_s(film_k)
    nusselt = np.where(reynolds <= 5e5, 0.664 * np.sqrt(reynolds), 0.037 * reynolds**0.8 - 871)
    return floats(nusselt * np.cbrt(air.prandtl(film_k)) * air.conductivity_w_mk(film_k) / length_m)


def forced_cylinder(wall_k: Real, ambient_k: Real, wind_m_s: Real, diameter_m: float, roughness: float) -> Floats:
    """A cylinder of tubes in cross flow, air at film temperature; roughness is tube radius over diameter."""
    film_k = (floats(wall_k) + ambient_k) / 2
    reynolds = wind_m_s * diameter_m / air.kinematic_viscosity_m2_s(film_k)
    return cylinder_nusselt(reynolds, roughness) * air.conductivity_w_mk(film_k) / diameter_m


def cylinder_nusselt(reynolds: Real, roughness: float) -> Floats:
    """Siebers and Kraabel 1984, linear in roughness between their four rows."""
    if not 0 <= roughness <= ROUGHNESS_ROWS[-1]:
        raise ValueError(f"roughness {roughness:g} is outside 0 to {ROUGHNESS_ROWS[-1]:g}")
    re = floats(reynolds)
    smooth = 0.3 + 0.488 * re**0.5 * (1 + (re / 282_000) ** 0.625) ** 0.8
    rough = 0.0455 * re**0.81
    rows = (
        smooth,
        _blend(re, 2.2e7, _blend(re, 7e5, smooth, 2.57e-3 * re**0.98), rough),
        _blend(re, 4e6, _blend(re, 1.8e5, smooth, 0.0135 * re**0.89), rough),
        _blend(re, 1e5, smooth, rough),
    )
    above = max(bisect_left(ROUGHNESS_ROWS, roughness), 1)
    part = (roughness - ROUGHNESS_ROWS[above - 1]) / (ROUGHNESS_ROWS[above] - ROUGHNESS_ROWS[above - 1])
    return floats((1 - part) * rows[above - 1] + part * rows[above])


def _blend(reynolds: Floats, change_at: float, below: Floats, above: Floats) -> Floats:
    """The published branches jump by up to 2.4 times, which would make a breath of wind step the loss."""
    span = np.minimum(np.maximum(reynolds / change_at, 1 / _BLEND_FACTOR), _BLEND_FACTOR)
    x = (np.log(span) / np.log(_BLEND_FACTOR) + 1) / 2
    return floats(below + x * x * (3 - 2 * x) * (above - below))


def mixed(forced_w_m2k: Real, natural_w_m2k: Real) -> Floats:
    """Siebers and Kraabel 1984."""
    return floats((floats(forced_w_m2k) ** 3.2 + floats(natural_w_m2k) ** 3.2) ** (1 / 3.2))
