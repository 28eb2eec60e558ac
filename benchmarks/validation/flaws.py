"""Ways in which a real campaign can break the assumptions behind its band.

The levels rise through a campaign, so a drift in time is also an error that grows with load. Where a sign had to be
chosen, it is the one that flatters the receiver.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.validation.campaigns import LEVEL_S, START, Flaw, example, restated
from heliowatch.arrays import Floats, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role
from heliowatch_simulators.history import History
from heliowatch_simulators.optics import CENTRED, FluxShape

(_SPOT,) = CENTRED.spots


def _changed(recorded: History, names: list[str], change: Callable[[Floats], Floats]) -> History:
    return replace(recorded, tags={name: change(v) if name in names else v for name, v in recorded.tags.items()})


def _drifting(
    role: Role, gain: float = 0.0, offset: float = 0.0, count: int | None = None
) -> Callable[[History, np.random.Generator], History]:
    """From nothing at the start to that much at the end, in the first `count` tags of that role."""

    def readings(recorded: History, rng: np.random.Generator) -> History:
        elapsed = floats(np.linspace(0, 1, len(recorded.time)))
        return _changed(recorded, list(example().tags_for(role))[:count], lambda v: v + elapsed * (gain * v + offset))

    return readings


def _bent_flowmeter(gain: float) -> Callable[[History, np.random.Generator], History]:
    """Its gain changes by that much from the lowest level's flow to the highest's."""

    def bent(flow: Floats) -> Floats:
        lowest, highest = np.quantile(flow, [0.1, 0.9])
        return floats(flow * (1 + gain * (flow - lowest) / (highest - lowest)))

    return lambda recorded, rng: _changed(recorded, list(example().tags_for(Role.FLOW)), bent)


def _flowmeter_anew(recorded: History, rng: np.random.Generator) -> History:
    level = ((recorded.time - START - 1) // LEVEL_S).astype(int)
    gains = rng.normal(1, example().uncertainty.flow_percent / 100, level.max() + 1)
    return _changed(recorded, list(example().tags_for(Role.FLOW)), lambda flow: flow * gains[level])


def _camera_gain(recorded: History, rng: np.random.Generator) -> History:
    views = {name: {time: 0.9 * pixels_c for time, pixels_c in each.items()} for name, each in recorded.views.items()}
    return replace(recorded, views=views)


def _slopes_times(factor: float) -> Callable[[Plant], Plant]:
    def stated(plant: Plant) -> Plant:
        rows = tuple(row.model_copy(update={"slope": factor * row.slope}) for row in plant.power_on.load_slopes)
        return restated(plant, "power_on", load_slopes=rows)

    return stated


def _aim_moving(progress: float) -> FluxShape:
    (across, up), face = _SPOT.centre, example().receiver
    centre = (across + progress * 0.1 / face.width_m, up + progress * 0.3 / face.height_m)
    return FluxShape((replace(_SPOT, centre=centre),))


def _spot_widening(progress: float) -> FluxShape:
    across, up = (spread * (1 + 0.1 * progress) for spread in _SPOT.spread)
    return FluxShape((replace(_SPOT, spread=(across, up)),))


FLAWS = (
    Flaw("The flowmeter errs anew at each level, by 3 %", readings=_flowmeter_anew),
    Flaw("The flowmeter's gain falls by 2 % over the range", readings=_bent_flowmeter(-0.02)),
    Flaw("The outlet thermocouples drift by -1 K", readings=_drifting(Role.T_OUT, offset=-1)),
    Flaw("All radiometers drift by +3 %", readings=_drifting(Role.FLUX, gain=0.03)),
    Flaw("One radiometer drifts by +10 %", readings=_drifting(Role.FLUX, gain=0.1, count=1)),
    Flaw("The aim point moves 0.3 m up and 0.1 m aside", aim=_aim_moving),
    Flaw("The spot widens by 10 %", aim=_spot_widening),
    Flaw("The pump cannot go below 3.2 kg/s", pump_limited=True),
    Flaw("The load slope is stated as none", stated=_slopes_times(0)),
    Flaw("The load slope is stated three times too steep", stated=_slopes_times(3)),
    Flaw("The camera reads 10 % low, in °C", readings=_camera_gain),
    Flaw(
        "The absorptance is stated 5 % too high",
        stated=lambda plant: restated(plant, "receiver", absorptance=1.05 * plant.receiver.absorptance),
    ),
)
