"""The absorber tubes, which are as long as the receiver is high, and the way that the fluid takes through them."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from heliowatch.plant.tags import Name
from heliowatch.plant.toml_file import Section


@dataclass(frozen=True)
class Pass:
    """One panel of a flow path. Panels are numbered from 1, from the left as seen from outside."""

    panel: int
    upward: bool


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
