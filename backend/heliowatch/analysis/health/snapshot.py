"""One moment in full: both flux maps, the maps of what is limited, and the profile along each path."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.health import model
from heliowatch.analysis.health.assessing import IR, Evidence, assess, flux_from, settings, why_no_source
from heliowatch.analysis.health.fluxes import Flux
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.pictures import Picture
from heliowatch.analysis.health.results import HealthSeries
from heliowatch.analysis.health.trials import Setting
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.steadiness import no_sun
from heliowatch.arrays import Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant

# Below this share of the mean, a cylinder's flux leans to no side.
_LEAST_LEAN = 0.01


@dataclass(frozen=True)
class FluxMap:
    """The maps are NaN where no camera sees. A cylinder that is lit evenly all round has no `centroid_x_m`."""

    values_w_m2: Floats
    u_w_m2: Floats
    peak: Reading
    mean: Reading
    centroid_x_m: float | None
    centroid_y_m: float


@dataclass(frozen=True)
class Snapshot:
    """`flux` has each source's map, or the reason for none. `maps` and `profiles` come from `source`.

    They are named as the margins are, and are empty without a model. A profile has a row for each path, and the worst
    value of each cell. The map of pressure drop is what has been lost since the inlet.
    """

    layout: Layout
    evidence: Evidence
    health: HealthSeries
    flux: dict[str, FluxMap | str]
    source: str | None
    maps: dict[str, Floats]
    profiles: dict[str, Floats]


def snapshot(plant: Plant, evidence: Evidence) -> Snapshot:
    """Of evidence that holds one moment."""
    layout, health, picture = Layout.of(plant), assess(plant, evidence), evidence.pictures[0]
    dark = no_sun(plant, np.where(health.lit, np.inf, 0.0))
    found: dict[str, FluxMap | str] = {}
    source, maps, profiles = None, {}, {}
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for name, why_not in why_no_source(plant, evidence).items():
            if reason := reasons.first(health.no_model, why_not)[0]:
                found[name] = reason
                continue
            ((_, setting),) = settings(plant, layout, evidence.moments, np.zeros(1, dtype=np.int64))
            flux, seen_by = flux_from(name, setting, evidence.pictures), picture if name == IR else None
            found[name] = dark[0] or _flux_map(setting, flux, seen_by)
            if source is None:
                source, maps = name, _maps(setting, flux)
                profiles = {key: layout.in_cells(values).max(axis=-1) for key, values in maps.items()}
                maps |= {key: _as_seen(maps[key], seen_by) for key in model.LOCAL}
    return Snapshot(layout, evidence, health, found, source, maps, profiles)


def _as_seen(values: Floats, picture: Picture | None) -> Floats:
    return np.where(picture.unseen, np.nan, values) if picture else values


def _flux_map(setting: Setting, flux: Flux, picture: Picture | None) -> FluxMap | str:
    layout, unknown = setting.layout, floats([np.nan])
    findings = model.evaluate(setting, flux, (unknown, unknown), each_cell=True)
    assert findings.peak_u_w_m2 is not None
    values, area_m2 = flux.maps_w_m2[0], setting.plant.receiver.area_m2
    if not (np.isfinite(values).all() and values.mean() > 0):
        return "The inputs give no finite result."
    peak, incident = findings.estimates["peak_flux"], findings.estimates["incident"]
    (x, y), weights = layout.map_places, values.ravel() / values.sum()
    across: float | None = float(weights @ x)
    if setting.plant.receiver.shape == "cylinder":
        lean = weights @ np.exp(2j * np.pi * x)
        across = float(np.angle(lean) / (2 * np.pi) % 1) if abs(lean) >= _LEAST_LEAN else None
    return FluxMap(
        values_w_m2=_as_seen(values, picture),
        u_w_m2=_as_seen(layout.as_maps(findings.peak_u_w_m2[0]), picture),
        peak=Reading(float(peak.value[0]), float(peak.u[0]), None),
        mean=Reading(float(incident.value[0]) / area_m2, float(incident.u[0]) / area_m2, None),
        centroid_x_m=None if across is None else across * layout.width_m,
        centroid_y_m=float(weights @ y) * layout.height_m,
    )


def _maps(setting: Setting, flux: Flux) -> dict[str, Floats]:
    layout, state, bank = setting.layout, flux.state, setting.bank
    flow_kg_s, fluid_k = setting.moments.streams.flow_kg_s, state.mean_fluid_k
    local = model.local_margins(
        setting, flux.maps_w_m2, layout.as_maps(fluid_k), layout.as_maps(state.coupling_w_m2k), state.surroundings
    )
    along = {
        "freezing": fluid_k - ZERO_CELSIUS_K,
        "reynolds": bank.tube.reynolds(bank.fluid, flow_kg_s / bank.tubes_per_panel, fluid_k),
        "pressure_drop": np.cumsum(model.pressure_drops_pa(setting, flow_kg_s, fluid_k), axis=-1),
    }
    return {name: values[0] for name, values in (local | {n: layout.as_maps(v) for n, v in along.items()}).items()}
