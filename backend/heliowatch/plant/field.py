"""A parabolic-trough field, and the criteria for its test runs (Kearney 2011, Tables 4-1 and 4-2)."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from heliowatch.plant.methods import Steadiness
from heliowatch.plant.toml_file import Section


class SolarField(Section):
    """The axis slopes down towards its azimuth, which counts from north through east, as in pvlib."""

    aperture_m2: float = Field(ge=0.1, le=1e8)
    collectors: int | None = Field(default=None, ge=1, le=100_000)
    axis_azimuth_deg: float | None = Field(default=None, ge=0, lt=360)
    axis_tilt_deg: float = Field(default=0.0, ge=0, le=90)
    efficiency_basis: Literal["ani", "dni"] = "ani"


class Runs(Section):
    """Variability is the standard deviation of the mean. Drift and band are not in the guideline."""

    pre_test_s: int = Field(default=1800, ge=0, le=7200)
    duration_s: int = Field(default=900, ge=30, le=3600)
    max_duration_s: int = Field(default=1800, ge=30, le=7200)
    point_s: int = Field(default=10, ge=1, le=600)
    align_s: int = Field(default=60, ge=1, le=3600)
    hours: tuple[float, float] = (9.0, 16.0)
    max_wind_m_s: PositiveFloat = 13.0
    min_ani_w_m2: float = Field(default=500.0, ge=50, le=1400)
    min_rise_k: NonNegativeFloat = 5.0
    flow_variability_percent: PositiveFloat = 0.5
    ani_variability_percent: PositiveFloat = 0.5
    t_in_variability_percent: PositiveFloat = 0.2
    t_out_variability_percent: PositiveFloat = 0.2
    flow_drift_percent: PositiveFloat = 3.0
    ani_drift_percent: PositiveFloat = 2.0
    temperature_drift_k: PositiveFloat = 1.0
    flow_band_percent: PositiveFloat = 5.0
    ani_band_percent: PositiveFloat = 5.0
    temperature_band_k: PositiveFloat = 4.0
    max_outliers_percent: float = Field(default=10.0, ge=0, le=100)
    max_u95_percent: PositiveFloat | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= self.hours[0] < self.hours[1] <= 24:
            raise ValueError(f"expected hours = [from, to] within 0 to 24, got {list(self.hours)}")
        if self.max_duration_s < self.duration_s:
            raise ValueError(f"expected max_duration_s of at least duration_s ({self.duration_s} s)")
        if self.duration_s < 3 * self.point_s:
            raise ValueError("expected duration_s of at least three times point_s")
        steps = {"pre_test_s": "point_s", "align_s": "point_s", "duration_s": "align_s", "max_duration_s": "align_s"}
        for key, step in steps.items():
            if getattr(self, key) % getattr(self, step):
                raise ValueError(f"expected {key} to be a multiple of {step} ({getattr(self, step)} s)")
        return self

    @property
    def as_steadiness(self) -> Steadiness:
        """The lengths that the pipeline plans by: a verdict rests on the pre-test period and on whole points."""
        before_s = self.pre_test_s + self.point_s
        return Steadiness().model_copy(
            update={"duration_s": before_s + self.duration_s, "max_level_s": before_s + self.max_duration_s}
        )
