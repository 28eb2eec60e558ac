"""A simulated tower plant: receiver, flow controllers and instruments."""

import math

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role
from heliowatch_simulators import cameras
from heliowatch_simulators.bias import Bias
from heliowatch_simulators.control import FlowController
from heliowatch_simulators.faults import HotSpot
from heliowatch_simulators.layout import Layout
from heliowatch_simulators.optics import FluxShape, Spot, hot_spot_on, usual_shape
from heliowatch_simulators.receiver import Drive, Receiver
from heliowatch_simulators.scenarios import RATED_DNI_W_M2, Scenario
from heliowatch_simulators.simulated import (
    DNI_NOISE,
    FLOW_NOISE,
    THERMOCOUPLE_NOISE_K,
    WIND_NOISE_M_S,
    OwnUnits,
    Truth,
)

_WARM_UP_S = 600
_LONGEST_STEP_S = 5.0
# Standard deviations of one reading.
_FLUX_NOISE, _FLUX_NOISE_W_M2, _PIXEL_NOISE_K = 0.004, 50, 0.5


class Simulation:
    """`flux_w_m2` is the true map of incident flux, `flows_kg_s` the true flow of each path, and `receiver` has the
    true temperatures.
    """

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
        if plant.limits is None:
            raise HeliowatchError(f"Simulating {plant.id} needs a [limits] table in its plant file.")
        self.plant = plant
        self._scenario = scenario
        self.layout = layout = Layout.of(plant)
        self.bias = Bias.draw(plant.uncertainty, np.random.default_rng(seed)) if biased else Bias()
        self._in_own_units = OwnUnits(plant)
        self._noise = np.random.default_rng([seed, int(start)])
        self._tags = {role: plant.tags_for(role) for role in Role}
        self._circuits = {name: tag.circuit for name, tag in plant.tags.items()}
        places_m = floats([plant.tags[name].position_m or (0, 0) for name in self._tags[Role.FLUX]]).reshape(-1, 2)
        self._radiometers = places_m[:, 0] / layout.width_m, places_m[:, 1] / layout.height_m
        self.aim(shape or usual_shape(plant))
        self._whole_face, self._lenses = cameras.whole_face(layout), cameras.lenses(plant, layout)
        self._hot_spots: list[tuple[Spot, float, float]] = []
        least, most = (flow / len(layout.paths) for flow in (plant.limits.min_flow_kg_s, plant.limits.max_flow_kg_s))
        self._controllers = [FlowController(SOLAR_SALT, least, most) for _ in layout.paths]
        self.time = start - _WARM_UP_S
        self._conditions = scenario(self.time)
        self.flux_w_m2 = np.zeros_like(self._on_cells)
        self.flows_kg_s = np.zeros(len(layout.paths))
        self.receiver = Receiver(
            min(plant.receiver.absorptance * self.bias.absorptance, 1),
            plant.receiver.emittance * self.bias.emittance,
            self._conditions.t_in_c + ZERO_CELSIUS_K,
            layout,
        )
        self.advance_to(start)

    def aim(self, shape: FluxShape) -> None:
        """Spreads the same mean flux in another way from now on."""
        self.shape = shape
        self._on_radiometers = shape.at(self.layout, *self._radiometers)
        self._on_cells = shape.at(self.layout, *self.layout.centres)

    def inject(self, hot_spot: HotSpot | None, start: float | None = None, duration_s: float = math.inf) -> None:
        start = self.time if start is None else start
        unfinished = [each for each in self._hot_spots if each[2] > self.time]
        self._hot_spots = [*unfinished, (hot_spot_on(self.layout, hot_spot), start, start + duration_s)]

    def advance_to(self, time: float) -> None:
        while self.time < time:
            self._step(min(time, self.time + _LONGEST_STEP_S))

    def _step(self, time: float) -> None:
        seconds, self.time = time - self.time, time
        now = self._conditions = self._scenario(time)
        receiver, layout = self.receiver, self.layout
        t_in_k, ambient_k, target_k = (t_c + ZERO_CELSIUS_K for t_c in (now.t_in_c, now.ambient_c, now.t_out_c))
        self.flux_w_m2 = now.flux_w_m2 * self._on_cells
        if self._hot_spots:
            self.flux_w_m2 += self._hot_spots_w_m2(*layout.centres)
        absorbed_w = receiver.absorptance * layout.cell_face_m2 * layout.along_paths(self.flux_w_m2).sum(axis=1)
        nets_w, outlets_k = (absorbed_w - receiver.path_losses_w).tolist(), receiver.outlets_k.tolist()
        paths = zip(self._controllers, nets_w, outlets_k, strict=True)
        self.flows_kg_s = floats([c.flow_kg_s(net_w, t_in_k, out_k, target_k, seconds) for c, net_w, out_k in paths])
        convection = float(self.plant.receiver.convection_w_m2k(receiver.mean_wall_k, ambient_k, now.wind_m_s))
        drive = Drive(self.flux_w_m2, self.flows_kg_s, t_in_k, ambient_k, convection * self.bias.convection)
        receiver.step(drive, seconds)

    def _hot_spots_w_m2(self, across: Floats, up: Floats) -> Real:
        spots = [spot for spot, start, end in self._hot_spots if start < self.time <= end]
        sun = max(self._conditions.dni_w_m2, 0) / RATED_DNI_W_M2
        return sun * sum(spot.at(across, up, self.layout.closed) for spot in spots)

    @property
    def truth(self) -> Truth:
        rise_j_kg = SOLAR_SALT.rise_j_kg(self._conditions.t_in_c + ZERO_CELSIUS_K, self.receiver.outlets_k)
        incident_w = float(self.flux_w_m2.sum()) * self.layout.cell_face_m2
        return Truth(self.time, incident_w, float(self.flows_kg_s @ rise_j_kg), self.receiver.loss_w)

    def read_tags(self) -> dict[str, float]:
        """The instruments of all paths share one bias, as the plant file states one."""
        now, bias, noise, tags = self._conditions, self.bias, self._noise.normal, self._tags
        flux_w_m2 = now.flux_w_m2 * self._on_radiometers + self._hot_spots_w_m2(*self._radiometers)
        flux_w_m2 *= (1 + bias.radiometer_curve.at(now.flux_w_m2)) * noise(1, _FLUX_NOISE, len(flux_w_m2))
        t_in_k, ambient_k = now.t_in_c + ZERO_CELSIUS_K + bias.t_in_k, now.ambient_c + ZERO_CELSIUS_K + bias.ambient_k
        total_kg_s = float(self.flows_kg_s.sum())
        flow_gain = bias.power_gain * (1 + bias.flow_curve.at(total_kg_s))
        outlet_off_k = bias.t_out_k + bias.rise_curve_k.at(total_kg_s)
        # By circuit. A tag that has none measures where the paths have joined.
        paths: tuple[str | None, ...] = (*self.layout.paths, None)
        flows_kg_s = dict(zip(paths, [*self.flows_kg_s.tolist(), total_kg_s], strict=True))
        outlets_k = dict(zip(paths, [*self.receiver.outlets_k.tolist(), self.receiver.t_out_k], strict=True))
        circuit = self._circuits
        radiometers = zip(tags[Role.FLUX], (flux_w_m2 + bias.radiometer_offset_w_m2).tolist(), strict=True)
        readings = {
            **{name: flows_kg_s[circuit[name]] * flow_gain * noise(1, FLOW_NOISE) for name in tags[Role.FLOW]},
            **{name: noise(t_in_k, THERMOCOUPLE_NOISE_K) for name in tags[Role.T_IN]},
            **{name: noise(outlets_k[circuit[name]], THERMOCOUPLE_NOISE_K) + outlet_off_k for name in tags[Role.T_OUT]},
            **{name: noise(flux, _FLUX_NOISE_W_M2) for name, flux in radiometers},
            **{name: now.dni_w_m2 * noise(1, DNI_NOISE) for name in tags[Role.DNI]},
            **{name: noise(ambient_k, THERMOCOUPLE_NOISE_K) for name in tags[Role.T_AMB]},
            **{name: max(0.0, noise(now.wind_m_s, WIND_NOISE_M_S)) for name in tags[Role.WIND]},
        }
        return self._in_own_units(readings)

    def read_frame(self) -> Floats:
        """The whole face as one camera would see it, in degC, top row first."""
        return self._through(self._whole_face)

    def read_frames(self) -> dict[str, Floats]:
        return {name: self._through(lens) for name, lens in self._lenses.items()}

    def _through(self, lens: cameras.Lens) -> Floats:
        pixels_c = lens.picture(self.receiver.wall_k) - ZERO_CELSIUS_K + self.bias.camera_k
        return floats(self._noise.normal(pixels_c, _PIXEL_NOISE_K))
