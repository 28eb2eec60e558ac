"""One moment in full: both flux maps, the maps of what is limited, and the profile along each path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.health import model
from heliowatch.analysis.health.assessing import IR, Evidence, Solution, assess, settings, solve, why_no_source
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.pictures import Picture
from heliowatch.analysis.health.trials import Setting
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.steadiness import no_sun
from heliowatch.arrays import Floats, Ints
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


class Snapshot:
    """Of evidence that holds one moment. Each source of flux is solved once, and only if it is needed.

    `maps` and `profiles` come from `source`. They are named as the margins are, and are empty without a model.
    """

    def __init__(self, plant: Plant, evidence: Evidence) -> None:
        self.plant, self.layout, self.evidence = plant, Layout.of(plant), evidence
        self._solutions: dict[str, Solution] = {}
        self.health = assess(plant, evidence, self._solve)
        self._why_not = {
            name: reasons.first(self.health.no_model, why_not)[0]
            for name, why_not in why_no_source(plant, evidence).items()
        }
        self.source = next((name for name, reason in self._why_not.items() if reason is None), None)

    def _solve(self, evidence: Evidence, source: str, index: Ints, setting: Setting) -> Solution:
        self._solutions[source] = solve(evidence, source, index, setting, each_cell=True)
        return self._solutions[source]

    def _seen_by(self, source: str | None) -> Picture | None:
        return self.evidence.pictures[0] if source == IR else None

    def flux(self, source: str) -> FluxMap | str:
        """That source's map, or the reason for none."""
        reason: str | None = self._why_not[source] or no_sun(self.plant, np.where(self.health.lit, np.inf, 0.0))[0]
        if reason:
            return reason
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if source not in self._solutions:
                (only,) = settings(self.plant, self.layout, self.evidence.moments, np.zeros(1, dtype=np.int64), 1)
                self._solve(self.evidence, source, *only)
            return _flux_map(self._solutions[source], self._seen_by(source))

    @cached_property
    def _filled_maps(self) -> dict[str, Floats]:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return _maps(self._solutions[self.source]) if self.source else {}

    @cached_property
    def maps(self) -> dict[str, Floats]:
        """That of pressure drop is what has been lost since the inlet."""
        picture, filled = self._seen_by(self.source), self._filled_maps
        return {name: _as_seen(values, picture) if name in model.LOCAL else values for name, values in filled.items()}

    @cached_property
    def profiles(self) -> dict[str, Floats]:
        """With a row for each path, and the worst value of each cell."""
        return {name: self.layout.in_cells(values).max(axis=-1) for name, values in self._filled_maps.items()}


def _as_seen(values: Floats, picture: Picture | None) -> Floats:
    return np.where(picture.unseen, np.nan, values) if picture else values


def _flux_map(solution: Solution, picture: Picture | None) -> FluxMap | str:
    setting, flux, findings, layout = solution.setting, solution.flux, solution.findings, solution.setting.layout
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


def _maps(solution: Solution) -> dict[str, Floats]:
    setting, flux = solution.setting, solution.flux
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
