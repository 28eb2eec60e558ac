"""The absorber tubes, which are as long as the receiver is high."""

from typing import Self

from pydantic import Field, model_validator

from heliowatch.plant.toml_file import Section


class Tubes(Section):
    """The fluid divides evenly among `parallel_paths`, each of which crosses its share of the panels in series."""

    outer_diameter_m: float = Field(ge=0.001, le=1)
    wall_thickness_m: float = Field(gt=0)
    conductivity_w_mk: float = Field(ge=1, le=500)
    fouling_m2k_w: float = Field(default=0.0, ge=0, le=0.01)
    panels: int = Field(ge=1, le=1000)
    tubes_per_panel: int = Field(ge=1, le=10_000)
    parallel_paths: int = Field(default=1, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if 2 * self.wall_thickness_m >= self.outer_diameter_m:
            raise ValueError(f"expected wall_thickness_m below {self.outer_diameter_m / 2:g}, half of the diameter")
        if self.panels % self.parallel_paths:
            raise ValueError(f"expected parallel_paths that share the {self.panels} panels evenly")
        return self
