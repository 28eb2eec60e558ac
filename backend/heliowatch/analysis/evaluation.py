"""Propagates the measurement model, and withholds each result that should not be believed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.averages import Averages
from heliowatch.analysis.kpis import Column, Reading, kpi_names
from heliowatch.analysis.load_slope import NO_SLOPE, load_slope
from heliowatch.analysis.measurement import model_for, stated_for
from heliowatch.analysis.pairing import Pairing
from heliowatch.analysis.steadiness import no_heat, no_sun
from heliowatch.arrays import Ints, Texts
from heliowatch.physics.error_sources import LOAD_IGNORED
from heliowatch.physics.uncertainty import COVERAGE_FACTOR, Contribution, Estimate, propagate
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

# Fewer spend their time in Python, and more no longer fit the processor's cache with their trials.
_POINTS_AT_ONCE, _TRIALS_AT_ONCE, _MANY_POINTS = 7200, 12, 1500
NOT_PAIRED = "A trough field's runs are not paired."
_NOT_FINITE = "The inputs give no finite result. Check the instruments."
_NEGATIVE_LOSS = (
    "The levels give a negative loss, beyond its uncertainty. Check the flowmeter's linearity, the radiometers' zero "
    "and whether the aim points moved between levels."
)


@dataclass(frozen=True)
class Points:
    """Moments or levels to evaluate, with the reasons why any of their inputs are missing."""

    averages: Averages
    no_power: Texts
    no_flux: Texts
    no_wind: Texts
    no_wall: Texts
    no_incident: Texts | None = None
    no_parasitic: Texts | None = None

    def __getitem__(self, index: Ints) -> "Points":
        return replace(self, **{name: part[index] for name, part in vars(self).items() if part is not None})


@dataclass(frozen=True)
class Batch:
    """The points that draw on the same levels, and their pairing or the reason for having none."""

    index: Ints
    pairing: Pairing | str


@dataclass(frozen=True)
class Budget:
    """`u_independent` is what the standard uncertainty would be if no error were shared between levels."""

    reading: Reading
    contributions: list[Contribution]
    u_independent: float | None

    def part(self, *, random: bool) -> float | None:
        """The random or the systematic standard uncertainty."""
        variance = sum(line.u**2 for line in self.contributions if line.source.random == random)
        return None if self.reading.u is None else float(variance**0.5)


def evaluate(plant: Plant, points: Points, batches: Sequence[Batch], *, independent: bool = False) -> dict[str, Column]:
    count, names = len(points.averages), kpi_names(plant)
    columns = {name: Column(np.full(count, np.nan), np.full(count, np.nan), reasons.none(count)) for name in names}
    for batch in batches:
        for start in range(0, len(batch.index), _POINTS_AT_ONCE):
            index = batch.index[start : start + _POINTS_AT_ONCE]
            part = points[index]
            estimates = _estimates(plant, part, batch.pairing, independent=independent)
            for name, found in _screened(plant, part, batch.pairing, estimates).items():
                column = columns[name]
                column.value[index], column.u[index], column.reason[index] = found.value, found.u, found.reason
    return columns


def budgets(plant: Plant, point: Points, pairing: Pairing | str) -> dict[str, Budget]:
    """For a single point."""
    estimates = _estimates(plant, point, pairing)
    independent = {} if plant.field else _estimates(plant, point, pairing, independent=True)
    return {
        name: Budget(column[0], [], None)
        if column.reason[0]
        else Budget(column[0], estimates[name].budget(), float(independent[name].u[0]) if independent else None)
        for name, column in _screened(plant, point, pairing, estimates).items()
    }


def _estimates(
    plant: Plant, points: Points, pairing: Pairing | str, *, independent: bool = False
) -> dict[str, Estimate]:
    paired = pairing if isinstance(pairing, Pairing) else None
    at_once = _TRIALS_AT_ONCE if len(points.averages) >= _MANY_POINTS else None
    with np.errstate(divide="ignore", invalid="ignore"):  # whatever is not finite gets a reason in `_screened`
        return propagate(model_for(plant, points.averages, paired, independent=independent), at_once)


def _screened(
    plant: Plant, points: Points, pairing: Pairing | str, estimates: dict[str, Estimate]
) -> dict[str, Column]:
    withheld = _withheld_of_field(plant, points) if plant.field else _withheld(plant, points, pairing, estimates)
    columns = {}
    for name, estimate in estimates.items():
        u, reason = estimate.u, withheld[name]
        missing = reasons.given(reason)
        if (not_finite := ~missing & ~np.isfinite(estimate.value + u)).any():
            reason, missing = reasons.first(reason, reasons.when(not_finite, _NOT_FINITE)), missing | not_finite
        columns[name] = Column(np.where(missing, np.nan, estimate.value), np.where(missing, np.nan, u), reason)
    return columns


def _withheld_of_field(plant: Plant, points: Points) -> dict[str, Texts]:
    """A field that loses heat in the sun has a negative efficiency. Withholding that would flatter the day's."""
    means, least, basis = points.averages, plant.averaging.min_insolation_w_m2, plant.solar_field.efficiency_basis
    none = reasons.none(len(means))
    no_incident, no_parasitic = (none if gap is None else gap for gap in (points.no_incident, points.no_parasitic))
    dim = (means.ani_w_m2 if basis == "ani" else means.dni_w_m2) < least
    unmeasured = "It was not measured throughout." if plant.tags_for(Role.PARASITIC) else reasons.no_tag(Role.PARASITIC)
    return {
        "thermal_power": points.no_power,
        "efficiency": reasons.first(
            no_incident,
            reasons.when(dim, f"No sun on the aperture: the {basis.upper()} is below {least:g} W/m²."),
            reasons.when(means.aperture_m2 <= 0, "No collector is tracking."),
            points.no_power,
        ),
        "incident_power": no_incident,
        "parasitic_power": reasons.first(no_parasitic, reasons.when(np.isnan(means.parasitic_w), unmeasured)),
    }


def _withheld(plant: Plant, points: Points, pairing: Pairing | str, estimates: dict[str, Estimate]) -> dict[str, Texts]:
    power_w, intercept = estimates["thermal_power"].value, estimates["loss_power_on"]
    absorptance = stated_for(plant, points.averages).absorptance
    dark, cold = no_sun(plant, points.averages.flux_w_m2), no_heat(power_w)
    no_power_on = reasons.first(
        points.no_power,
        points.no_flux,
        dark,
        points.no_wind,
        reasons.always(len(power_w), pairing if isinstance(pairing, str) else None),
        cold,
        # Without the model term, which grows with the loss and would excuse any negative one.
        reasons.when(
            (intercept.value < -COVERAGE_FACTOR * intercept.u_without(LOAD_IGNORED))
            | (absorptance * power_w > power_w + intercept.value),
            _NEGATIVE_LOSS,
        ),
    )
    no_corrected = reasons.first(no_power_on, reasons.when(np.isnan(load_slope(plant, points.averages)[0]), NO_SLOPE))
    absorbing_m2 = absorptance * plant.receiver.area_m2
    balance_flux_w_m2 = (power_w + estimates["loss_semi_analytical"].value) / absorbing_m2
    return {
        "thermal_power": points.no_power,
        "loss_power_on": no_power_on,
        "efficiency_power_on": no_power_on,
        "loss_power_on_corrected": no_corrected,
        "efficiency_power_on_corrected": no_corrected,
        "loss_semi_analytical": points.no_wall,
        "efficiency_semi_analytical": reasons.first(
            points.no_power,
            dark,
            points.no_wall,
            no_sun(plant, balance_flux_w_m2),
            cold,
        ),
        "loss_radiative": points.no_wall,
        "loss_convective": points.no_wall,
        "loss_difference": reasons.first(no_power_on, points.no_wall),
    }
