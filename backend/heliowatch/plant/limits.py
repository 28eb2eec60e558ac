"""The limits within which the receiver may be operated."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from heliowatch.plant.toml_file import Section

_RANGES = (
    ("min_flow_kg_s", "max_flow_kg_s"),
    ("min_mean_flux_kw_m2", "max_mean_flux_kw_m2"),
    ("min_fluid_c", "max_fluid_c"),
)


class Limits(Section):
    """Flows are those of the whole receiver. Mean flux is incident power over the area of the face."""

    min_flow_kg_s: PositiveFloat
    max_flow_kg_s: PositiveFloat
    min_mean_flux_kw_m2: NonNegativeFloat = 0.0
    max_mean_flux_kw_m2: float = Field(gt=0, le=3000)
    min_fluid_c: float
    max_fluid_c: float
    max_wall_c: PositiveFloat | None = None
    max_film_c: PositiveFloat | None = None
    max_flux_kw_m2: float | None = Field(default=None, gt=0, le=5000)
    min_reynolds: float = Field(default=4000.0, ge=3000)
    min_salt_c: float | None = None
    max_pressure_drop_bar: PositiveFloat = 20.0
    max_stress_mpa: PositiveFloat | None = None
    stress_origin: str = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_stress_mpa and not self.stress_origin:
            raise ValueError("expected stress_origin, saying where max_stress_mpa comes from")
        for low, high in _RANGES:
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"expected {low} below {high}, got {getattr(self, low):g} and {getattr(self, high):g}")
        return self
