"""The receiver's health at each moment: chooses the best source of flux, and withholds what cannot be known."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.health import fluxes, model
from heliowatch.analysis.health.caveats import caveats_of
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.moments import Moments, least_flux_w_m2
from heliowatch.analysis.health.pictures import Picture
from heliowatch.analysis.health.results import MARGINS, SATURATED, HealthSeries, Places, limits_of
from heliowatch.analysis.health.trials import Setting, ir_unevenness_k
from heliowatch.analysis.kpis import Column
from heliowatch.analysis.measurement import stated_for
from heliowatch.analysis.steadiness import no_heat, no_sun
from heliowatch.arrays import Ints, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.tube_loads import MATERIAL_RANGE_C
from heliowatch.physics.tube_wall import LOWEST_REYNOLDS
from heliowatch.physics.uncertainty import COVERAGE_FACTOR, Estimate
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

IR, RADIOMETERS, UNIFORM = "ir", "radiometers", "uniform"
# Moments times trials times cells then fit the processor's cache.
_CELLS_AT_ONCE = 16_384
NO_PICTURE = "There is no usable IR frame."
_LAMINAR = f"The Reynolds number is below {LOWEST_REYNOLDS:,}, where the tube model does not hold."
_SHUT = "A flow path is shut, and the tube model needs flow in all of them."
_NO_FLUX_MAP = "Neither a camera nor the radiometers tell where the flux falls."
_NOT_FINITE = {
    "allowable_flux": "The plant file's [limits] have none for the wall, the film or the stress.",
    "thermal_stress": "The stress needs tubes.material, and metal at {:g} to {:g} °C.".format(*MATERIAL_RANGE_C),
    "shortfall": "There is no measured efficiency to compare with.",
}
_MODELLED = (*model.LOCAL, "pressure_drop", *model.POWERS, "expected_efficiency", "shortfall", "camera_offset")


@dataclass(frozen=True)
class Evidence:
    """With a picture, or None, for each moment. `power_on_loss` is needed only where no wall is measured."""

    moments: Moments
    pictures: Sequence[Picture | None]
    power_on_loss: Column | None = None


def why_no_source(plant: Plant, evidence: Evidence) -> dict[str, Texts]:
    """For each source of a flux map, the better first."""
    moments = evidence.moments
    unseen = np.array([picture is None for picture in evidence.pictures], dtype=bool)
    placed = ~np.isnan(fluxes.radiometer_places(plant)[:, 0])
    too_few = (~np.isnan(moments.averages.radiometers_w_m2[:, placed])).sum(axis=1) < fluxes.LEAST_RADIOMETERS
    return {
        IR: reasons.first(moments.no_camera, reasons.when(unseen, NO_PICTURE)),
        RADIOMETERS: reasons.first(
            moments.no_flux, reasons.when(too_few, "A map needs three or more working radiometers with a position_m.")
        ),
    }


def settings(plant: Plant, layout: Layout, moments: Moments, index: Ints, step: int) -> Iterator[tuple[Ints, Setting]]:
    """The chosen moments in parts of at most `step`, each with one coating."""
    if not index.size:
        return
    stated = stated_for(plant, moments.averages[index])
    coatings = np.column_stack([np.zeros(len(index)) + value for value in (stated.absorptance, stated.emittance)])
    for coating in np.unique(coatings, axis=0):
        bank, alike = layout.bank(plant, *coating.tolist()), index[(coatings == coating).all(axis=1)]
        for part in (alike[start : start + step] for start in range(0, len(alike), step)):
            some = moments[part]
            yield part, Setting(plant, layout, bank, some, stated_for(plant, some.averages))


@dataclass(frozen=True)
class Solution:
    setting: Setting
    flux: fluxes.Flux
    findings: model.Findings


Solver: TypeAlias = Callable[[Evidence, str, Ints, Setting], Solution]


def solve(evidence: Evidence, source: str, index: Ints, setting: Setting, *, each_cell: bool = False) -> Solution:
    """The moments at `index`, which the setting holds, under the flux from that source."""
    if source == IR:
        flux = fluxes.from_pictures(setting, [picture for moment in index if (picture := evidence.pictures[moment])])
    else:
        flux = fluxes.from_radiometers(setting) if source == RADIOMETERS else fluxes.uniform(setting)
    loss, unknown = evidence.power_on_loss, np.full(len(index), np.nan)
    measured = (loss.value[index], loss.u[index]) if loss else (unknown, unknown)
    return Solution(setting, flux, model.evaluate(setting, flux, measured, each_cell=each_cell))


class _Table:
    """Results while they are gathered."""

    def __init__(self, count: int) -> None:
        names = {*_MODELLED, *MARGINS}
        self.value, self.u, self.panel, self.y_m = ({name: np.full(count, np.nan) for name in names} for _ in range(4))

    def put(self, name: str, index: Ints, estimate: Estimate) -> None:
        self.value[name][index], self.u[name][index] = estimate.value, estimate.u

    def place(self, name: str, index: Ints, layout: Layout, cell: Ints) -> None:
        self.panel[name][index], self.y_m[name][index] = layout.panel.ravel()[cell], layout.y_m.ravel()[cell]

    def column(self, name: str, *why_not: Texts) -> Column:
        value, u = self.value[name], self.u[name]
        not_finite = reasons.when(~np.isfinite(value + u), _NOT_FINITE.get(name, "The inputs give no finite result."))
        reason = reasons.first(*why_not, not_finite)
        missing = reasons.given(reason)
        return Column(np.where(missing, np.nan, value), np.where(missing, np.nan, u), reason)


def assess(plant: Plant, evidence: Evidence, solver: Solver = solve) -> HealthSeries:
    """For a plant that has a tube model."""
    moments, layout, table = evidence.moments, Layout.of(plant), _Table(len(evidence.moments))
    flowing = np.flatnonzero(~reasons.given(moments.no_power))
    for index, setting in settings(plant, layout, moments, flowing, len(moments)):
        lowest, path = model.reynolds(setting)
        table.put("reynolds", index, lowest)
        table.place("reynolds", index, layout, path * layout.order.shape[1])
    shut = moments.flows_kg_s.min(axis=1) < plant.averaging.min_flow_kg_s / layout.tubes.parallel_paths
    no_model = reasons.first(
        moments.no_power,
        reasons.when(shut & bool(plant.circuits), _SHUT),
        reasons.when(table.value["reynolds"] < LOWEST_REYNOLDS, _LAMINAR),
    )

    source = np.full(len(moments), UNIFORM, dtype=object)
    for name, why_not in reversed(why_no_source(plant, evidence).items()):
        source[~reasons.given(why_not)] = name
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # whatever is not finite gets a reason
        for name in (IR, RADIOMETERS, UNIFORM):
            chosen = np.flatnonzero((source == name) & ~reasons.given(no_model))
            for index, setting in settings(plant, layout, moments, chosen, max(1, _CELLS_AT_ONCE // layout.order.size)):
                _enter(table, index, solver(evidence, name, index, setting))
    table.value["camera_offset"][source != IR] = np.nan
    return _withheld(plant, evidence, table, no_model, source)


def _enter(table: _Table, index: Ints, solution: Solution) -> None:
    layout, flux, findings = solution.setting.layout, solution.flux, solution.findings
    for name in _MODELLED:
        table.put(name, index, findings.estimates[name])
    for name, cell in findings.worst.items():
        table.place(name, index, layout, cell)
        table.y_m[name][index] = flux.peak_y_m.reshape(len(index), -1)[np.arange(len(index)), cell]
    # A panel in the shade cools the fluid below both ends of its path.
    fluid_k = flux.state.mean_fluid_k.reshape(len(index), -1)
    table.value["freezing"][index] = fluid_k.min(axis=-1) - ZERO_CELSIUS_K
    table.place("freezing", index, layout, fluid_k.argmin(axis=-1))


def _withheld(plant: Plant, evidence: Evidence, table: _Table, no_model: Texts, source: Texts) -> HealthSeries:
    moments = evidence.moments
    no_local = reasons.first(no_model, reasons.when(source == UNIFORM, _NO_FLUX_MAP))
    for name in model.LOCAL:
        table.value[name][reasons.given(no_local)] = np.nan
    _heed_hottest_pixels(plant, evidence, table)
    _heed_wall_thermocouples(plant, moments, table)
    _heed_thermocouples(plant, moments, table)
    known_anyway = {name: ~np.isnan(table.value[name]) for name in ("wall_temperature", "freezing", "reynolds")}
    why_not = {name: no_local if name in model.LOCAL else no_model for name in MARGINS}
    why_not |= {name: np.where(known, np.array(None), why_not[name]) for name, known in known_anyway.items()}
    # What a saturated camera gives is only the least that it can be, which cannot show that a limit is kept.
    limits, saturated = limits_of(plant), np.array([bool(each and each.saturated) for each in evidence.pictures], bool)
    for name in limits.keys() & model.LOCAL:
        why_not[name] = reasons.first(
            why_not[name], reasons.when(saturated & (table.value[name] <= limits[name]), SATURATED)
        )
    margins = {name: table.column(name, why_not[name]) for name in MARGINS}
    # Without radiometers a pump that trips in full sun looks idle, but for the wall.
    too_hot = saturated | (table.value["wall_temperature"] > limits.get("wall_temperature", np.inf))

    no_losses = reasons.first(no_model, moments.no_weather)
    mean_flux_w_m2 = table.value["incident"] / plant.receiver.area_m2
    dark = reasons.first(no_sun(plant, moments.averages.flux_w_m2), no_sun(plant, mean_flux_w_m2))
    no_expected = reasons.first(no_losses, dark, no_heat(moments.power_w), moments.not_steady)
    no_measured = moments.no_wall if plant.measures_wall else reasons.none(len(moments))
    return HealthSeries(
        time=moments.time,
        idle=moments.idle & ~too_hot,
        margins=margins,
        places={name: _places(table, name, column) for name, column in margins.items()},
        caveats=caveats_of(plant, moments, saturated, source == RADIOMETERS, reasons.given(no_local)),
        expected_efficiency=table.column("expected_efficiency", no_expected),
        shortfall=table.column("shortfall", no_expected, no_measured),
        powers={name: table.column(name, no_losses, dark) for name in model.POWERS},
        camera_offset=table.column("camera_offset", no_model, why_no_source(plant, evidence)[IR]),
        no_model=no_model,
        lit=mean_flux_w_m2 >= least_flux_w_m2(plant),
    )


def _places(table: _Table, name: str, column: Column) -> Places:
    return Places(*(np.where(np.isnan(column.value), np.nan, place[name]) for place in (table.panel, table.y_m)))


def _heed_thermocouples(plant: Plant, moments: Moments, table: _Table) -> None:
    """They tell of freezing even where the fluid is too cold for its properties, and so for the model."""
    u, measured_c = stated_for(plant, moments.averages).u, moments.coldest_k - ZERO_CELSIUS_K
    colder = measured_c < np.nan_to_num(table.value["freezing"], nan=np.inf)
    table.value["freezing"][colder] = measured_c[colder]
    table.panel["freezing"][colder] = table.y_m["freezing"][colder] = np.nan
    table.u["freezing"] = np.zeros(len(moments)) + np.fmax(np.fmax(u.t_in_k, u.t_out_k), plant.uncertainty.t_in_k)


def _heed_wall_thermocouples(plant: Plant, moments: Moments, table: _Table) -> None:
    name, tags = "wall_temperature", [plant.tags[each] for each in plant.tags_for(Role.T_WALL)]
    if not tags:
        return
    assert plant.tubes is not None
    u_k = np.zeros(len(moments)) + stated_for(plant, moments.averages).u.wall_temperature_k
    for tag, wall_c in zip(tags, moments.walls_k.T - ZERO_CELSIUS_K, strict=True):
        hotter = wall_c > np.nan_to_num(table.value[name], nan=-np.inf)
        x_m, y_m = floats(tag.position_m or (np.nan, np.nan))
        panel = np.minimum(np.floor(x_m / plant.receiver.width_m * plant.tubes.panels) + 1, plant.tubes.panels)
        table.value[name][hotter], table.u[name][hotter] = wall_c[hotter], u_k[hotter]
        table.panel[name][hotter], table.y_m[name][hotter] = panel, y_m


def _heed_hottest_pixels(plant: Plant, evidence: Evidence, table: _Table) -> None:
    """A blocked tube, or a receiver with no flow, is beyond the model but not beyond the camera.

    The offset that the energy balance found is taken off only as far as the camera's own U95. More than that may be
    real, as with fouling.
    """
    name = "wall_temperature"
    for index, picture in enumerate(evidence.pictures):
        if picture is None:
            continue
        offset_k, u_k, most_k = table.value["camera_offset"][index], picture.u_k, COVERAGE_FACTOR * picture.u_k
        if abs(offset_k) <= most_k:
            u_k = min(u_k, np.hypot(table.u["camera_offset"][index], ir_unevenness_k(plant)))
        hottest_c = picture.hottest_k - ZERO_CELSIUS_K - np.clip(np.nan_to_num(offset_k), -most_k, most_k)
        if not hottest_c <= table.value[name][index]:
            table.value[name][index], table.u[name][index] = hottest_c, u_k
            table.panel[name][index], table.y_m[name][index] = picture.hottest_panel, picture.hottest_y_m
