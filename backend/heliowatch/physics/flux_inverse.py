"""Incident flux from the wall temperature: the one-dimensional balance of `steady_path`, run backwards.

Arrays are laid out as in `tube_bank`.
"""

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4
from heliowatch.physics.tube_bank import Streams


def absorbed_flux_w_m2(
    wall_k: Real, fluid_k: Real, coupling_w_m2k: Real, emittance: Real, ambient_k: Real, convection_w_m2k: Real
) -> Floats:
    """What a wall of that temperature passes on and loses (Wang and Pye 2016, equation 14). All is per unit of face."""
    radiated = emittance * STEFAN_BOLTZMANN_W_M2K4 * (np.square(wall_k * wall_k) - np.square(ambient_k * ambient_k))
    return floats(coupling_w_m2k * (wall_k - fluid_k) + radiated + convection_w_m2k * (wall_k - ambient_k))


def fluid_behind(wall_k: Floats, transfer_units: Floats, streams: Streams) -> tuple[Floats, Floats]:
    """The fluid's mean temperature in each cell, and how much too hot the walls read.

    A camera's error can be a third of the step from wall to fluid, which would go straight into the flux. But only one
    offset lets the walls heat the fluid to its measured outlet, so the energy balance finds it. `transfer_units` is
    each cell's conductance over the flow's heat capacity rate.
    """
    remaining = np.exp(-np.cumsum(transfer_units, axis=-1))
    approach = -np.expm1(-transfer_units)
    leaving_k = remaining * (streams.t_in_k + np.cumsum(approach * wall_k / remaining, axis=-1))
    too_hot = streams.total(streams.flow_kg_s * (leaving_k[..., -1:] - streams.t_out_k))
    offset_k = too_hot / streams.total(streams.flow_kg_s * (1 - remaining[..., -1:]))
    leaving_k = leaving_k - offset_k * (1 - remaining)
    rise_k = np.diff(leaving_k, axis=-1, prepend=np.broadcast_to(streams.t_in_k, leaving_k[..., :1].shape))
    return wall_k - offset_k - rise_k / transfer_units, offset_k
