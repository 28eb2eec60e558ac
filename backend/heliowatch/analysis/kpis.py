"""The KPIs, and the form in which results leave the analysis."""

from dataclasses import dataclass

from heliowatch.arrays import Floats, Texts, optional
from heliowatch.physics.uncertainty import COVERAGE_FACTOR


@dataclass(frozen=True)
class Kpi:
    unit: str
    description: str


KPIS = {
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

# The operating conditions reported beside the KPIs, with their units.
CONDITIONS = {
    "flow": "kg/s",
    "t_in": "degC",
    "t_out": "degC",
    "flux": "W/m2",
    "dni": "W/m2",
    "t_amb": "degC",
    "wind": "m/s",
}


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
