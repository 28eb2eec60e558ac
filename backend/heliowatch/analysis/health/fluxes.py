"""The flux on the receiver, from the IR picture or from the radiometers, and the state of the tubes under it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from heliowatch.analysis.health import trials
from heliowatch.analysis.health.moments import least_flux_w_m2
from heliowatch.analysis.health.pictures import Picture
from heliowatch.analysis.health.trials import Setting, Trial, try_errors, wide
from heliowatch.arrays import Floats, floats
from heliowatch.physics.flux_fit import Shapes
from heliowatch.physics.flux_inverse import absorbed_flux_w_m2, fluid_behind
from heliowatch.physics.tube_bank import BankState, match_streams
from heliowatch.physics.uncertainty import Errors
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

LEAST_RADIOMETERS = 3
# In a transient the energy balance lags the radiometers, and the difference must not be taken for a bulge.
_DISTRUST_OF_TRANSIENTS = 10


@dataclass(frozen=True)
class Cells:
    """Under some errors: each cell's mean flux, the highest in those picked, and how much too hot the camera reads."""

    mean_w_m2: Floats
    peak_w_m2: Floats
    camera_offset_k: Floats


# Takes the cells that matter from an array of them all.
Pick: TypeAlias = Callable[[Floats], Floats]
Tried: TypeAlias = Callable[[Errors, Trial, Pick], Cells]


def every_cell(values: Floats) -> Floats:
    return values


@dataclass(frozen=True)
class Flux:
    """`maps_w_m2` has one map for each moment, and the peaks are the highest of its values in each cell."""

    state: BankState
    maps_w_m2: Floats
    peak_w_m2: Floats
    peak_y_m: Floats
    tried: Tried


def _matched(setting: Setting, base_w_m2: Floats, shape: Floats) -> BankState:
    moments, cells = setting.moments, np.zeros((len(setting.moments), *setting.layout.order.shape))
    ambient_k = wide(moments.ambient_k)
    return match_streams(
        setting.bank, moments.streams, base_w_m2 + cells, shape + cells, ambient_k, setting.convection_w_m2k
    )


def _flux(setting: Setting, state: BankState, maps_w_m2: Floats, tried: Tried) -> Flux:
    layout, in_cells = setting.layout, setting.layout.in_cells(maps_w_m2)
    heights_m = layout.in_cells(layout.map_places[1].reshape(layout.map_shape) * layout.height_m)
    peak_y_m = np.take_along_axis(heights_m[None], in_cells.argmax(axis=-1, keepdims=True), axis=-1)[..., 0]
    return Flux(state, maps_w_m2, in_cells.max(axis=-1), peak_y_m, tried)


def _balance_w_m2(setting: Setting, state: BankState, trial: Trial) -> Floats:
    """The mean flux by each energy balance."""
    bank, total = setting.bank, trial.streams.total
    lost = total(state.radiated_w_m2) * trial.emitting_gain + total(state.convected_w_m2) * trial.convection_gain
    absorbed = (trial.delivered_w(bank) / bank.cell_m2 + lost) / total(np.ones_like(state.flux_w_m2))
    return floats(absorbed / (bank.absorptance * trial.absorbing_gain))


def uniform(setting: Setting) -> Flux:
    """For what does not depend on the flux's shape, where nothing tells it."""
    state = _matched(setting, floats(0), floats(1))

    def tried(errors: Errors, trial: Trial, pick: Pick) -> Cells:
        flux_w_m2 = _balance_w_m2(setting, state, trial) + trial.stored_w_m2 + np.zeros_like(state.flux_w_m2)
        return Cells(flux_w_m2, pick(flux_w_m2), 0 * trial.ambient_k)

    return _flux(setting, state, setting.layout.as_maps(state.flux_w_m2), tried)


def _filled(pictures: Sequence[Picture], fluid_maps_k: Floats) -> Floats:
    """An unseen wall is as far above its own fluid as the nearest that is seen. That one's temperature itself, over the
    colder fluid of another panel, would look like a peak.
    """
    pairs = zip(pictures, fluid_maps_k, strict=True)
    return np.stack([picture.wall_k + (fluid_k - fluid_k.ravel()[picture.nearest]) for picture, fluid_k in pairs])


def from_pictures(setting: Setting, pictures: Sequence[Picture]) -> Flux:
    """The wall's balance run backwards, with the camera's offset taken from the energy balance."""
    layout, bank, streams = setting.layout, setting.bank, setting.moments.streams
    wall_maps_k = np.stack([picture.wall_k for picture in pictures])
    in_cells = layout.in_cells(wall_maps_k)
    wall_k, has_holes = in_cells.mean(axis=-1), any(picture.unseen.any() for picture in pictures)
    heated_per_face = bank.section.surface.sum() / 2

    along = (np.arange(wall_k.shape[-1]) + 0.5) / wall_k.shape[-1]
    fluid_k = streams.t_in_k + (streams.t_out_k - streams.t_in_k) * along
    for _ in range(3):
        if has_holes:
            wall_maps_k = _filled(pictures, layout.as_maps(fluid_k + np.zeros_like(wall_k)))
            in_cells = layout.in_cells(wall_maps_k)
            wall_k = in_cells.mean(axis=-1)
        coupling = heated_per_face * bank.coupling_w_m2k(streams.flow_kg_s, fluid_k)
        per_flow = coupling * bank.cell_m2 / bank.fluid.heat_capacity_j_kgk(fluid_k)
        fluid_k, offset_k = fluid_behind(wall_k, per_flow / streams.flow_kg_s, streams)
    convection = setting.convection_w_m2k((wall_k - offset_k).mean(axis=(-2, -1), keepdims=True))
    hottest_k, unevenness_k = in_cells.max(axis=-1), trials.ir_unevenness_k(setting.plant)

    def backwards(errors: Errors, trial: Trial, pick: Pick) -> Cells:
        units = per_flow * (trial.coupling_gain / trial.capacity_gain / trial.streams.flow_kg_s)
        behind_k, off_k = fluid_behind(wall_k, units, trial.streams)
        air = (bank.emittance * trial.emitting_gain, trial.ambient_k, convection * trial.convection_gain)

        def incident_w_m2(read_k: Floats, at: Pick) -> Floats:
            absorbed = absorbed_flux_w_m2(
                read_k - at(off_k), at(behind_k), at(coupling) * at(trial.coupling_gain), *air
            )
            return absorbed / (bank.absorptance * trial.absorbing_gain)

        hot_k = pick(hottest_k) + wide(errors.shared(trials.IR_UNEVENNESS, unevenness_k))
        mean_offset_k = off_k.mean(axis=(-2, -1), keepdims=True)
        return Cells(incident_w_m2(wall_k, every_cell), incident_w_m2(hot_k, pick), mean_offset_k)

    no_errors = Errors()
    first = backwards(no_errors, try_errors(no_errors, setting), every_cell).mean_w_m2[0]
    state = _matched(setting, first, floats(1))
    # The tube model loses a little more than the one-dimensional balance.
    added_w_m2 = state.flux_w_m2 - first
    fluid_maps_k, coupling_maps, offset_maps_k = (
        layout.as_maps(values + np.zeros_like(wall_k)) for values in (fluid_k, coupling, offset_k)
    )
    air = (bank.emittance, wide(setting.moments.ambient_k), convection)
    maps_w_m2 = absorbed_flux_w_m2(wall_maps_k - offset_maps_k, fluid_maps_k, coupling_maps, *air) / bank.absorptance
    maps_w_m2 = maps_w_m2 + layout.as_maps(state.flux_w_m2 - layout.in_cells(maps_w_m2).mean(axis=-1))

    def tried(errors: Errors, trial: Trial, pick: Pick) -> Cells:
        found = backwards(errors, trial, pick)
        peak_w_m2 = found.peak_w_m2 + pick(added_w_m2) + trial.stored_w_m2
        return Cells(found.mean_w_m2 + added_w_m2 + trial.stored_w_m2, peak_w_m2, found.camera_offset_k)

    return _flux(setting, state, maps_w_m2, tried)


def radiometer_places(plant: Plant) -> Floats:
    """A row of x and y in metres for each radiometer; NaN where the plant file gives none."""
    places = [plant.tags[name].position_m or (np.nan, np.nan) for name in plant.tags_for(Role.FLUX)]
    return floats(places).reshape(-1, 2)


def from_radiometers(setting: Setting) -> Flux:
    """A fitted shape, scaled to the energy balance. In the dark there is no shape to find, and it is flat."""
    plant, layout, moments, assumed = setting.plant, setting.layout, setting.moments, setting.layout.tubes.uncertainty
    shapes, places = Shapes(around=plant.receiver.shape == "cylinder"), radiometer_places(plant)
    placed = ~np.isnan(places[:, 0])
    x, y = (places[placed] / [layout.width_m, layout.height_m]).T
    least_w_m2 = least_flux_w_m2(plant)

    flat = _matched(setting, floats(0), floats(1))
    mean_w_m2 = np.fmax(flat.flux_w_m2.mean(axis=(-2, -1)), least_w_m2)
    readings_w_m2 = moments.averages.radiometers_w_m2[:, placed]
    lit = (moments.averages.flux_w_m2 >= least_w_m2)[:, None]
    # A logarithm would make much of a reading that is nearly nothing.
    over_mean = np.where(lit, np.maximum(readings_w_m2 / mean_w_m2[:, None], 0.02), np.nan)
    u_each, u_gain = assumed.radiometer_each_percent / 100, assumed.radiometer_gain_percent / 100
    unsettled = moments.unsettled_w / (mean_w_m2 * plant.receiver.area_m2)
    u_common = np.hypot(np.hypot(u_gain, setting.stated.u.flow), _DISTRUST_OF_TRANSIENTS * unsettled)

    fitted = shapes.fit(x, y, over_mean, u_each, u_common, 0.0)
    misfit = np.log(over_mean / shapes.at(fitted, x, y))
    known = np.maximum((~np.isnan(misfit)).sum(axis=-1), 1)
    scatter = np.sqrt(np.nansum((misfit - (np.nansum(misfit, axis=-1) / known)[:, None]) ** 2, axis=-1) / known)
    shape_maps = shapes.at(fitted, *layout.map_places).reshape(-1, *layout.map_shape)
    in_cells = layout.in_cells(shape_maps)
    shape = in_cells.mean(axis=-1)
    state = _matched(setting, floats(0), shape)
    peak_over_mean = in_cells.max(axis=-1) / shape

    def tried(errors: Errors, trial: Trial, pick: Pick) -> Cells:
        balance_w_m2 = _balance_w_m2(setting, state, trial)
        read = (1 + errors.separate(trials.RADIOMETER_EACH, u_each, np.arange(len(x))))[:, None, :]
        read = read * (1 + errors.shared(trials.RADIOMETER_GAIN, u_gain))[..., None]
        read = read * (mean_w_m2 / np.fmax(balance_w_m2.mean(axis=(-2, -1)), least_w_m2))[..., None]
        expected = errors.separate(trials.SHAPE_UNSEEN, 1.0, np.arange(len(shapes.spreads)))[:, None, :]
        found = shapes.at(shapes.fit(x, y, over_mean * read, u_each, u_common, expected), *layout.places)
        found = found.reshape(-1, *shape.shape)
        total = trial.streams.total
        flux_w_m2 = (balance_w_m2 + trial.stored_w_m2) * found * (total(np.ones_like(shape)) / total(found))
        unlike = errors.shared(trials.SHAPE_MISFIT, np.hypot(assumed.flux_shape_percent / 100, scatter))
        return Cells(flux_w_m2, pick(flux_w_m2) * pick(peak_over_mean) * (1 + wide(unlike)), 0 * trial.ambient_k)

    return _flux(setting, state, shape_maps * layout.as_maps(state.flux_w_m2 / shape), tried)


def fluid_with_errors_k(setting: Setting, trial: Trial, flux_w_m2: Floats, pick: Pick) -> Floats:
    """A rough profile along each path, which serves only to tell how the errors move the model's."""
    streams, least_w_m2 = trial.streams, least_flux_w_m2(setting.plant)
    # The rise is shared out by a flux that stays above nothing, so that the dark divides by no zero.
    weight = np.sqrt(flux_w_m2 * flux_w_m2 + least_w_m2**2)
    per_weight = streams.total(streams.flow_kg_s) / streams.flow_kg_s / streams.total(weight)
    upstream = pick(np.cumsum(weight, axis=-1)) - pick(weight) / 2
    return streams.t_in_k + pick((streams.t_out_k - streams.t_in_k) * per_weight) * upstream
