"""The settings of the analysis, and the uncertainties that the plant states."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from heliowatch.physics.error_sources import Uncertainties
from heliowatch.plant.toml_file import Section

REQUIRED_OF_TOWERS = ("flow_per_level_percent", "rise_per_level_k", "absorptance_percent")
OF_TROUGHS_ONLY = (
    "dni_percent",
    "incidence_deg",
    "density_percent",
    "heat_capacity_random_percent",
    "parasitic_percent",
)


class StatedUncertainty(Section):
    """Standard uncertainties. `Plant` requires each one that applies: a band that nobody stated cannot be defended."""

    note: str = ""
    flow_percent: NonNegativeFloat
    flow_per_level_percent: NonNegativeFloat = 0.0
    heat_capacity_percent: NonNegativeFloat
    t_in_k: NonNegativeFloat
    t_out_k: NonNegativeFloat
    rise_per_level_k: NonNegativeFloat = 0.0
    absorptance_percent: NonNegativeFloat = 0.0
    flux_ratio_percent: NonNegativeFloat | None = None
    radiometer_offset_kw_m2: NonNegativeFloat | None = None
    emittance_percent: NonNegativeFloat | None = None
    area_percent: NonNegativeFloat | None = None
    t_amb_k: NonNegativeFloat | None = None
    convection_percent: NonNegativeFloat | None = None
    ir_temperature_k: NonNegativeFloat | None = None
    wall_temperature_k: NonNegativeFloat | None = None
    dni_percent: NonNegativeFloat | None = None
    incidence_deg: NonNegativeFloat | None = None
    density_percent: NonNegativeFloat | None = None
    heat_capacity_random_percent: NonNegativeFloat | None = None
    parasitic_percent: NonNegativeFloat | None = None

    def require(self, keys: Iterable[str], because: str) -> None:
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        if missing := [f"uncertainty.{key}" for key in keys if key not in given]:
            raise ValueError(f"{', '.join(missing)}: required, because the plant {because}")

    def in_si(self) -> Uncertainties:
        """The optional ones are absent only where the plant lacks the instrument; `Plant` checks that."""
        return Uncertainties(
            flow=self.flow_percent / 100,
            flow_per_level=self.flow_per_level_percent / 100,
            heat_capacity=self.heat_capacity_percent / 100,
            t_in_k=self.t_in_k,
            t_out_k=self.t_out_k,
            rise_per_level_k=self.rise_per_level_k,
            absorptance=self.absorptance_percent / 100,
            # A ratio takes two readings.
            radiometer_per_level=(self.flux_ratio_percent or 0.0) / 100 / math.sqrt(2),
            radiometer_offset_w_m2=(self.radiometer_offset_kw_m2 or 0.0) * 1e3,
            emittance=(self.emittance_percent or 0.0) / 100,
            area=(self.area_percent or 0.0) / 100,
            t_ambient_k=self.t_amb_k or 0.0,
            convection=(self.convection_percent or 0.0) / 100,
            ir_temperature_k=self.ir_temperature_k or 0.0,
            wall_temperature_k=self.wall_temperature_k or 0.0,
            dni=(self.dni_percent or 0.0) / 100,
            incidence_deg=self.incidence_deg or 0.0,
            density=(self.density_percent or 0.0) / 100,
            heat_capacity_random=(self.heat_capacity_random_percent or 0.0) / 100,
            parasitic=(self.parasitic_percent or 0.0) / 100,
        )


class Averaging(Section):
    window_s: int = Field(default=60, ge=5, le=3600)
    min_coverage_percent: float = Field(default=90.0, ge=50, le=100)
    min_flow_kg_s: PositiveFloat = 0.1
    min_flux_kw_m2: PositiveFloat = 50.0
    max_thermocouple_spread_k: PositiveFloat = 10.0
    min_insolation_w_m2: PositiveFloat = 100.0
    max_dni_spread_percent: PositiveFloat = 6.0


class Steadiness(Section):
    duration_s: int = Field(default=300, ge=30, le=3600)
    flow_scatter_percent: PositiveFloat = 2.0
    flow_drift_percent: PositiveFloat = 2.0
    flux_scatter_percent: PositiveFloat = 1.5
    flux_drift_percent: PositiveFloat = 2.0
    temperature_scatter_k: PositiveFloat = 1.0
    temperature_drift_k: PositiveFloat = 1.0
    same_load_percent: PositiveFloat = Field(default=5.0, le=20)
    max_level_s: int = Field(default=3600, ge=60, le=14_400)


class LoadSlope(Section):
    mean_fluid_c: float
    slope: float = Field(ge=0, lt=0.9)
    slope_u: NonNegativeFloat
    full_flux_kw_m2: PositiveFloat


class PowerOn(Section):
    min_ratio: float = Field(default=1.5, ge=1.25)
    temperature_tolerance_k: PositiveFloat = 3.0
    wind_tolerance_m_s: PositiveFloat = 1.5
    max_level_age_h: float = Field(default=6.0, gt=0, le=168)
    load_slope_origin: str = ""
    load_slopes: tuple[LoadSlope, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.load_slopes and not self.load_slope_origin:
            raise ValueError("expected load_slope_origin, saying where the load_slopes come from")
        if any(a.mean_fluid_c >= b.mean_fluid_c for a, b in pairwise(self.load_slopes)):
            raise ValueError("expected load_slopes in rising order of mean_fluid_c")
        return self
