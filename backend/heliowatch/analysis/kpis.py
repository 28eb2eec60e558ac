"""The KPIs, and the form in which results leave the analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heliowatch.arrays import Floats, Texts, optional
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.schema import Plant

if TYPE_CHECKING:
    from heliowatch.analysis.averages import Averages
    from heliowatch.analysis.signals import Signals


@dataclass(frozen=True)
class Kpi:
    unit: str
    description: str


METHODS = ("power_on", "power_on_corrected", "semi_analytical")
TOWER_KPIS = {
    "thermal_power": Kpi("W", "Power delivered to the fluid"),
    "loss_power_on": Kpi("W", "Thermal loss by the continuous power-on method, as published"),
    "efficiency_power_on": Kpi("1", "Efficiency by the continuous power-on method, as published"),
    "loss_power_on_corrected": Kpi("W", "Power-on loss, corrected for its growth with load"),
    "efficiency_power_on_corrected": Kpi("1", "Power-on efficiency, corrected for the growth of loss with load"),
    "loss_semi_analytical": Kpi("W", "Thermal loss by the semi-analytical method"),
    "efficiency_semi_analytical": Kpi("1", "Efficiency by the semi-analytical method"),
    "loss_radiative": Kpi("W", "Radiative part of the semi-analytical loss"),
    "loss_convective": Kpi("W", "Convective part of the semi-analytical loss"),
    "loss_difference": Kpi("W", "Semi-analytical loss minus the published power-on loss"),
}
TROUGH_KPIS = {
    "thermal_power": TOWER_KPIS["thermal_power"],
    "efficiency": Kpi("1", "Efficiency of a trough field"),
    "incident_power": Kpi("W", "Insolation times the aperture that is tracking"),
    "parasitic_power": Kpi("W", "Electric power of pumps and drives"),
}
KPIS = TOWER_KPIS | TROUGH_KPIS

# The operating conditions reported beside the KPIs, with their units.
CONDITIONS = {
    "flow": "kg/s",
    "t_in": "degC",
    "t_out": "degC",
    "flux": "W/m2",
    "dni": "W/m2",
    "t_amb": "degC",
    "wind": "m/s",
    "ani": "W/m2",
    "incidence": "deg",
    "aperture": "m2",
}


def kpi_names(plant: Plant) -> list[str]:
    return list(TROUGH_KPIS if plant.field else TOWER_KPIS)


def chosen_kpis(plant: Plant, names: Sequence[str]) -> list[str]:
    """All of `KPIS` stands for all that the plant has. Any other choice must be among them."""
    own = kpi_names(plant)
    if list(names) == list(KPIS):
        return own
    if foreign := [name for name in names if name not in own]:
        raise HeliowatchError(f"{foreign[0]} does not apply to a {plant.kind}. Its KPIs are: {', '.join(own)}.")
    return list(names)


def condition_names(plant: Plant) -> list[str]:
    return [name for name in CONDITIONS if name not in (("flux",) if plant.field else ("ani", "incidence", "aperture"))]


def conditions_of(plant: Plant, state: "Signals | Averages") -> dict[str, Floats]:
    """In the units of `CONDITIONS`."""
    measured = {
        "flow": state.flow_kg_s,
        "t_in": state.t_in_k - ZERO_CELSIUS_K,
        "t_out": state.t_out_k - ZERO_CELSIUS_K,
        "flux": state.flux_w_m2,
        "dni": state.dni_w_m2,
        "t_amb": state.ambient_k - ZERO_CELSIUS_K,
        "wind": state.wind_m_s,
        "ani": state.ani_w_m2,
        "incidence": np.degrees(state.incidence_rad),
        "aperture": state.aperture_m2,
    }
    return {name: measured[name] for name in condition_names(plant)}


@dataclass(frozen=True)
class Reading:
    """A KPI at one point: either both numbers, or the reason."""

    value: float | None
    u: float | None
    reason: str | None


@dataclass(frozen=True)
class Column:
    """A KPI at many points. The numbers are NaN exactly where a reason is given."""

    value: Floats
    u: Floats
    reason: Texts

    def __getitem__(self, point: int) -> Reading:
        return Reading(optional(self.value[point]), optional(self.u[point]), self.reason[point])


def methods_agree(loss_difference: Reading) -> bool | None:
    """Whether the two losses differ by no more than the U95 of their difference."""
    if loss_difference.value is None or loss_difference.u is None:
        return None
    return abs(loss_difference.value) <= COVERAGE_FACTOR * loss_difference.u
