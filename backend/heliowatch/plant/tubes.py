"""The absorber tubes, which are as long as the receiver is high, and the way that the fluid takes through them."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from heliowatch.physics.tube_wall import Tube
from heliowatch.plant.tags import Name
from heliowatch.plant.toml_file import Section

# Tubes stand with gaps between them, and on a cylinder their axes may lie outside its stated diameter.
_COVER = (0.7, 1.1)


@dataclass(frozen=True)
class Pass:
    """One panel of a flow path. Panels are numbered from 1, from the left as seen from outside."""

    panel: int
    upward: bool


class ModelUncertainty(Section):
    """Standard uncertainties of the tube model and the flux maps. The defaults are assumptions."""

    coupling_percent: NonNegativeFloat = 15.0
    loss_percent: NonNegativeFloat = 10.0
    load_slope_percent: NonNegativeFloat = 30.0
    friction_percent: NonNegativeFloat = 20.0
    viscosity_percent: NonNegativeFloat = 5.0
    flow_split_percent: NonNegativeFloat = 10.0
    ir_unevenness_k: NonNegativeFloat | None = None
    radiometer_gain_percent: PositiveFloat = 5.0
    radiometer_each_percent: PositiveFloat = 3.0
    flux_shape_percent: NonNegativeFloat = 10.0


class Tubes(Section):
    """Each path crosses its panels in series, turning at the end of each. Panels that are not neighbours are joined by
    a crossover. Without `paths`, each of `parallel_paths` takes its share of the panels from left to right.
    """

    outer_diameter_m: float = Field(ge=0.001, le=1)
    wall_thickness_m: float = Field(gt=0)
    conductivity_w_mk: float = Field(ge=1, le=500)
    material: Literal["316H", "800H"] | None = None
    fouling_m2k_w: float = Field(default=0.0, ge=0, le=0.01)
    panels: int = Field(ge=1, le=1000)
    tubes_per_panel: int = Field(ge=1, le=10_000)
    parallel_paths: int = Field(default=1, ge=1)
    paths: dict[Name, tuple[int, ...]] = Field(default_factory=dict)
    inlet_at: Literal["bottom", "top"] = "bottom"
    panel_loss_coefficient: NonNegativeFloat = 1.5
    uncertainty: ModelUncertainty = ModelUncertainty()

    @property
    def tube(self) -> Tube:
        return Tube(self.outer_diameter_m, self.wall_thickness_m, self.conductivity_w_mk, self.fouling_m2k_w)

    def misfit(self, face_width_m: float) -> str | None:
        count = self.panels * self.tubes_per_panel
        covered_m = count * self.outer_diameter_m
        if _COVER[0] <= covered_m / face_width_m <= _COVER[1]:
            return None
        return (
            f"The plant file's {count} tubes are {covered_m:.3g} m wide together, but the receiver's face is "
            f"{face_width_m:.3g} m wide. Check panels, tubes_per_panel and outer_diameter_m in [tubes]."
        )

    @property
    def routes(self) -> dict[str, tuple[Pass, ...]]:
        """Each path from inlet to outlet."""
        share = self.panels // self.parallel_paths
        even = {str(n + 1): tuple(range(n * share + 1, (n + 1) * share + 1)) for n in range(self.parallel_paths)}
        first_up = self.inlet_at == "bottom"
        return {
            name: tuple(Pass(panel, first_up == (step % 2 == 0)) for step, panel in enumerate(panels))
            for name, panels in (self.paths or even).items()
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if 2 * self.wall_thickness_m >= self.outer_diameter_m:
            raise ValueError(f"expected wall_thickness_m below {self.outer_diameter_m / 2:g}, half of the diameter")
        if self.panels % self.parallel_paths:
            raise ValueError(f"expected parallel_paths that share the {self.panels} panels evenly")
        if self.paths and len(self.paths) != self.parallel_paths:
            raise ValueError(f"expected parallel_paths = {len(self.paths)}, the number of paths")
        if any(len(panels) != self.panels // self.parallel_paths for panels in self.paths.values()):
            raise ValueError(f"expected {self.panels // self.parallel_paths} panels in each of the paths")
        named = sorted(panel for panels in self.paths.values() for panel in panels)
        if self.paths and named != list(range(1, self.panels + 1)):
            raise ValueError(f"expected paths that name each panel from 1 to {self.panels} once")
        return self
