"""A simulated trough plant: field, flow controllers and instruments."""

import math

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role, Tag
from heliowatch_simulators import trough
from heliowatch_simulators.bias import Bias
from heliowatch_simulators.control import FlowController
from heliowatch_simulators.faults import HotSpot
from heliowatch_simulators.simulated import (
    DNI_NOISE,
    FLOW_NOISE,
    THERMOCOUPLE_NOISE_K,
    WIND_NOISE_M_S,
    OwnUnits,
    Truth,
)
from heliowatch_simulators.trough_days import FieldScenario, desert_days, solar_day

# The early part of the warm-up, which can be a whole day, needs less care.
_LONGEST_STEP_S, _EARLY_STEP_S = 10.0, 40.0
_WARM_UP_FROM_H, _LEAST_WARM_UP_S = 8, 7200
_FLOW_RANGE_KG_SM2 = (0.7e-3, 3.4e-3)
_RESET_S = 240.0
# Each subfield's mirrors are this much dirtier than those of the one before.
_SOILING = 0.025
_PUMPS_W_M2, _IDLE_W_M2, _DRIVES_W_M2, _METER_NOISE = 18.0, 0.3, 0.25, 0.004


class TroughSimulation:
    """The subfields are the plant's circuits, of equal size. `flows_kg_s` and `field` hold their true state."""

    def __init__(
        self, plant: Plant, start: float, *, scenario: FieldScenario | None = None, seed: int = 0, biased: bool = True
    ) -> None:
        """The bias depends on the seed alone, so that it is the same after a restart."""
        site, self._stated = plant.site, plant.solar_field
        if site.latitude_deg is None or site.longitude_deg is None or self._stated.axis_azimuth_deg is None:
            raise HeliowatchError(f"Simulating {plant.id} needs its latitude, longitude and axis azimuth.")
        self.plant, self._fluid = plant, plant.loop.properties
        self._axis_deg = self._stated.axis_azimuth_deg, self._stated.axis_tilt_deg
        self._scenario = scenario or desert_days(site.latitude_deg, site.longitude_deg)
        self.bias = Bias.draw(plant.uncertainty, np.random.default_rng(seed)) if biased else Bias()
        self._in_own_units = OwnUnits(plant)
        self._noise = np.random.default_rng([seed, int(start)])
        self._circuits, count = plant.circuits, max(len(plant.circuits), 1)
        self._each_m2 = self._stated.aperture_m2 * self.bias.area / count
        self._clean = 1 - _SOILING * np.arange(count)
        least, self._most_kg_s = (flow * self._each_m2 for flow in _FLOW_RANGE_KG_SM2)
        self._controllers = [FlowController(self._fluid, least, self._most_kg_s, _RESET_S) for _ in range(count)]
        # The oil remembers the whole night, but a sunny morning wipes that out.
        settled = start - _LEAST_WARM_UP_S
        self.time = settled - 3600 * ((solar_day(settled, site.longitude_deg)[1] - _WARM_UP_FROM_H) % 24)
        self._t_in_k = self._scenario(self.time).t_in_c + ZERO_CELSIUS_K
        self.field = trough.TroughField(self._fluid, np.full(count, self._each_m2), self._t_in_k)
        self.flows_kg_s = np.full(count, least)
        while self.time < settled:
            self._step(min(settled, self.time + _EARLY_STEP_S))
        self.advance_to(start)

    def inject(self, hot_spot: HotSpot | None, start: float | None = None, duration_s: float = math.inf) -> None:
        self.plant.require("tower", "The fault hot-spot")

    def advance_to(self, time: float) -> None:
        while self.time < time:
            self._step(min(time, self.time + _LONGEST_STEP_S))

    def _step(self, time: float) -> None:
        seconds, self.time, field = time - self.time, time, self.field
        now = self._conditions = self._scenario(time)
        aim = self._aim = trough.aim(now.sun, *self._axis_deg)
        self._tracking = np.full(len(self._clean), float(aim.tracking))
        self._tracking[-1] *= now.focused
        self._incident_w = now.dni_w_m2 * aim.cos_incidence * self._each_m2 * self._tracking
        absorbed_w = aim.caught * self._clean * self._incident_w
        # Until it is hotter than the power block's return, the oil goes round the field.
        supply_k = now.t_in_c + ZERO_CELSIUS_K
        self._t_in_k = min(supply_k, self._mixed(field.outlets_k))
        rise_k = now.t_out_c - now.t_in_c
        loops = zip(
            self._controllers, absorbed_w - field.losses_w, field.loop_inlets_k, field.loop_outlets_k, strict=True
        )
        self.flows_kg_s = floats(
            [
                controller.flow_kg_s(net_w, in_k, out_k, min(supply_k, in_k + 5) + rise_k, seconds)
                for controller, net_w, in_k, out_k in loops
            ]
        )
        field.step(absorbed_w, self.flows_kg_s, self._t_in_k, now.ambient_c + ZERO_CELSIUS_K, seconds)

    def _mixed(self, each_k: Floats) -> float:
        """By flow alone: the subfields differ too little for the heat capacity to matter."""
        return float(self.flows_kg_s @ each_k / self.flows_kg_s.sum())

    @property
    def truth(self) -> Truth:
        rise_j_kg = self._fluid.rise_j_kg(self._t_in_k, self.field.outlets_k)
        delivered_w, loss_w = float(self.flows_kg_s @ rise_j_kg), float(self.field.losses_w.sum())
        return Truth(self.time, float(self._incident_w.sum()), delivered_w, loss_w)

    @property
    def parasitic_w(self) -> float:
        """The pumps' power goes with the cube of the flow."""
        each_w_m2 = _IDLE_W_M2 + _PUMPS_W_M2 * (self.flows_kg_s / self._most_kg_s) ** 3 + _DRIVES_W_M2 * self._tracking
        return float(each_w_m2.sum()) * self._each_m2

    def read_tags(self) -> dict[str, float]:
        """Instruments of one kind share one bias, as the plant file states one."""
        tags = {name: tag for name, tag in self.plant.tags.items() if tag.role is not Role.OTHER}
        return self._in_own_units({name: self._read(tag) for name, tag in tags.items()})

    def read_frames(self) -> dict[str, Floats]:
        return {}

    def _read(self, tag: Tag) -> float:
        now, bias, noise = self._conditions, self.bias, self._noise.normal
        own = self._circuits.index(tag.circuit) if tag.circuit in self._circuits else None
        part = slice(None) if own is None else slice(own, own + 1)
        match tag.role:
            case Role.FLOW:
                return self._metered(tag, part) * bias.power_gain * noise(1, FLOW_NOISE)
            case Role.T_IN:
                return noise(self._t_in_k + bias.t_in_k, THERMOCOUPLE_NOISE_K)
            case Role.T_OUT:
                true_k = self._mixed(self.field.outlets_k) if own is None else float(self.field.outlets_k[own])
                return noise(true_k + bias.t_out_k, THERMOCOUPLE_NOISE_K)
            case Role.DNI:
                return now.dni_w_m2 * bias.dni_gain * noise(1, DNI_NOISE)
            case Role.INCIDENCE:
                return math.acos(self._aim.cos_incidence) + math.radians(bias.incidence_deg)
            case Role.TRACKING:
                whole = {"area": self._stated.aperture_m2, "share": 1, "collectors": self._stated.collectors or 0}
                return whole[tag.tracks] * float(self._tracking[part].sum()) / len(self._tracking)
            case Role.PARASITIC:
                meters = len(self.plant.tags_for(Role.PARASITIC))
                return self.parasitic_w / meters * bias.parasitic_gain * noise(1, _METER_NOISE)
            case Role.T_AMB:
                return noise(now.ambient_c + ZERO_CELSIUS_K + bias.ambient_k, THERMOCOUPLE_NOISE_K)
            case _:
                return max(0.0, noise(now.wind_m_s, WIND_NOISE_M_S))

    def _metered(self, tag: Tag, part: slice) -> float:
        flows_kg_s = self.flows_kg_s[part]
        if not tag.volumetric:
            return float(flows_kg_s.sum())
        meter_k = self._t_in_k if self.plant.loop.flowmeter_at == "inlet" else self.field.outlets_k[part]
        return float((flows_kg_s / self._fluid.density_kg_m3(meter_k)).sum()) * self.bias.volume_flow_gain
