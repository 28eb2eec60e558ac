"""The simulated plant: receiver, controller and instruments."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role
from heliowatch_simulators.bias import Bias
from heliowatch_simulators.control import FlowController
from heliowatch_simulators.optics import FluxShape
from heliowatch_simulators.receiver import AREA_M2, ROWS, Drive, Receiver
from heliowatch_simulators.scenarios import Scenario

_WARM_UP_S = 600
_LONGEST_STEP_S = 5.0
_PIXELS_PER_CELL = (4, 3)
# Standard deviations of one reading.
_FLOW_NOISE, _FLUX_NOISE, _DNI_NOISE = 0.003, 0.004, 0.001
_THERMOCOUPLE_NOISE_K, _PIXEL_NOISE_K, _WIND_NOISE_M_S = 0.12, 0.5, 0.05


@dataclass(frozen=True)
class Truth:
    """For tests to compare with. None of it is served."""

    time: float
    incident_w: float
    delivered_w: float
    loss_w: float


class Simulation:
    def __init__(
        self,
        plant: Plant,
        scenario: Scenario,
        start: float,
        *,
        seed: int = 0,
        biased: bool = True,
        shape: FluxShape | None = None,
    ) -> None:
        """The bias depends on the seed alone, so that it is the same after a restart."""
        self._plant = plant
        self._scenario = scenario
        self.shape = shape or FluxShape()
        self.bias = Bias.draw(plant.uncertainty, np.random.default_rng(seed)) if biased else Bias()
        self._noise = np.random.default_rng([seed, int(start)])
        self._radiometers = {name: plant.tags[name].position_m or (0.0, 0.0) for name in plant.tags_for(Role.FLUX)}
        self._controller = FlowController()
        self.time = start - _WARM_UP_S
        self._conditions = scenario(self.time)
        self._flow_kg_s = 0.0
        self.receiver = Receiver(
            min(plant.receiver.absorptance * self.bias.absorptance, 1),
            plant.receiver.emittance * self.bias.emittance,
            self._conditions.t_in_c + ZERO_CELSIUS_K,
        )
        self.advance_to(start)

    def advance_to(self, time: float) -> None:
        while self.time < time:
            self._step(min(time, self.time + _LONGEST_STEP_S))

    def _step(self, time: float) -> None:
        seconds, self.time = time - self.time, time
        now = self._conditions = self._scenario(time)
        receiver = self.receiver
        t_in_k, ambient_k = now.t_in_c + ZERO_CELSIUS_K, now.ambient_c + ZERO_CELSIUS_K
        net_w = receiver.absorptance * now.flux_w_m2 * AREA_M2 - receiver.loss_w
        target_k = now.t_out_c + ZERO_CELSIUS_K
        self._flow_kg_s = self._controller.flow_kg_s(net_w, t_in_k, receiver.t_out_k, target_k, seconds)
        convection = self._plant.receiver.convection_w_m2k(float(receiver.wall_k.mean()), ambient_k, now.wind_m_s)
        flux_w_m2 = now.flux_w_m2 * self.shape.cells
        drive = Drive(flux_w_m2, self._flow_kg_s, t_in_k, ambient_k, float(convection) * self.bias.convection)
        receiver.step(drive, seconds)

    @property
    def truth(self) -> Truth:
        t_in_k = self._conditions.t_in_c + ZERO_CELSIUS_K
        rise_j_kg = float(SOLAR_SALT.enthalpy_j_kg(self.receiver.t_out_k) - SOLAR_SALT.enthalpy_j_kg(t_in_k))
        return Truth(self.time, self._conditions.flux_w_m2 * AREA_M2, self._flow_kg_s * rise_j_kg, self.receiver.loss_w)

    def read_tags(self) -> dict[str, float]:
        """In the units of the example plant."""
        now, bias, flow, noise = self._conditions, self.bias, self._flow_kg_s, self._noise.normal
        t_out_c = self.receiver.t_out_k - ZERO_CELSIUS_K + bias.t_out_k + bias.rise_curve_k.at(flow)
        flux_w_m2 = now.flux_w_m2 * (1 + bias.radiometer_curve.at(now.flux_w_m2))
        shape = self.shape.at(*floats(list(self._radiometers.values())).T)
        readings_w_m2 = flux_w_m2 * shape * noise(1, _FLUX_NOISE, len(shape)) + bias.radiometer_offset_w_m2
        return {
            "flow": flow * bias.power_gain * (1 + bias.flow_curve.at(flow)) * noise(1, _FLOW_NOISE),
            **{f"t_in_{n}": noise(now.t_in_c + bias.t_in_k, _THERMOCOUPLE_NOISE_K) for n in (1, 2, 3)},
            **{f"t_out_{n}": noise(t_out_c, _THERMOCOUPLE_NOISE_K) for n in (1, 2, 3)},
            **dict(zip(self._radiometers, (noise(readings_w_m2, 50) / 1e3).tolist(), strict=True)),
            "dni": now.dni_w_m2 * noise(1, _DNI_NOISE),
            "t_amb": noise(now.ambient_c + bias.ambient_k, _THERMOCOUPLE_NOISE_K),
            "wind": max(0.0, noise(now.wind_m_s, _WIND_NOISE_M_S)),
        }

    def read_frame(self) -> Floats:
        """In degC, top row first. Smooth along each tube, with steps between panels."""
        down, across = _PIXELS_PER_CELL
        rows = (np.arange(ROWS * down) + 0.5) / down - 0.5
        panels_k = np.column_stack([np.interp(rows, np.arange(ROWS), panel) for panel in self.receiver.wall_k.T])
        pixels_c = np.repeat(panels_k, across, axis=1) - ZERO_CELSIUS_K + self.bias.camera_k
        return floats(self._noise.normal(pixels_c, _PIXEL_NOISE_K))
