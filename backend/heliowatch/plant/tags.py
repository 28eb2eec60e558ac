"""Tags: what each one measures, in what unit, and when it is to be believed."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliowatch.plant.toml_file import Section
from heliowatch.plant.units import Conversion, conversion

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]


class Role(StrEnum):
    FLOW = "flow"
    T_IN = "t_in"
    T_OUT = "t_out"
    T_WALL = "t_wall"
    FLUX = "flux"
    DNI = "dni"
    T_AMB = "t_amb"
    WIND = "wind"
    INCIDENCE = "incidence"
    TRACKING = "tracking"
    PARASITIC = "parasitic"
    OTHER = "other"


# Measured in each circuit.
FLUID_ROLES = (Role.FLOW, Role.T_IN, Role.T_OUT)
# Several tags of these are parts of a total, where those of any other role are redundant.
SUMMED_ROLES = (Role.TRACKING, Role.PARASITIC)


@dataclass(frozen=True)
class Measurand:
    """`plausible` is in `si_unit`, and holds for a tag that states no range of its own."""

    si_unit: str
    reported_unit: str
    plausible: tuple[float, float]
    examples: str


_FLUID_TEMPERATURE = Measurand("K", "degC", (213.15, 1273.15), "degC, K or degF")
_VOLUME_FLOW = Measurand("m3/s", "m3/s", (-0.01, 10.0), "")
MEASURANDS = {
    Role.FLOW: Measurand("kg/s", "kg/s", (-10.0, 10_000.0), "kg/s, t/h or m3/h"),
    Role.T_IN: _FLUID_TEMPERATURE,
    Role.T_OUT: _FLUID_TEMPERATURE,
    Role.T_WALL: _FLUID_TEMPERATURE,
    Role.FLUX: Measurand("W/m2", "W/m2", (-20e3, 3e6), "kW/m2 or W/m2"),
    Role.DNI: Measurand("W/m2", "W/m2", (-20.0, 1420.0), "W/m2"),
    Role.T_AMB: Measurand("K", "degC", (213.15, 333.15), "degC, K or degF"),
    Role.WIND: Measurand("m/s", "m/s", (-0.5, 75.0), "m/s or km/h"),
    Role.INCIDENCE: Measurand("rad", "deg", (-math.pi, math.pi), "deg or rad"),
    Role.TRACKING: Measurand("m2", "m2", (0.0, 1e8), "m2, %, 1 or collectors"),
    Role.PARASITIC: Measurand("W", "W", (-1e4, 1e9), "kW, MW or W"),
}
_TRACKING_UNITS = {
    "%": Measurand("1", "1", (0.0, 1.001), ""),
    "1": Measurand("1", "1", (0.0, 1.001), ""),
    "collectors": Measurand("collectors", "collectors", (0.0, 1e5), ""),
}


class Tag(Section):
    role: Role
    unit: str
    description: str = ""
    range: tuple[float, float] | None = None
    max_age_s: float = Field(default=15.0, ge=1, le=3600)
    max_unchanged_s: float | None = Field(default=None, gt=0)
    stuck_after_s: float | None = Field(default=None, ge=5, le=3600)
    max_step: float | None = Field(default=None, gt=0)
    position_m: tuple[float, float] | None = None
    circuit: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.measurand and conversion(self.unit, self.measurand.si_unit) is None:
            raise ValueError(f"expected a unit such as {self.measurand.examples} for {self.role}, got {self.unit!r}")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError(f"expected range = [low, high] with low below high, got {list(self.range)}")
        return self

    @property
    def volumetric(self) -> bool:
        return self.role is Role.FLOW and conversion(self.unit, _VOLUME_FLOW.si_unit) is not None

    @property
    def tracks(self) -> Literal["area", "share", "collectors"]:
        """How a tag with the role "tracking" gives the aperture."""
        return "collectors" if self.unit == "collectors" else "share" if self.unit in _TRACKING_UNITS else "area"

    @property
    def measurand(self) -> Measurand | None:
        if self.role is Role.TRACKING and self.unit in _TRACKING_UNITS:
            return _TRACKING_UNITS[self.unit]
        return _VOLUME_FLOW if self.volumetric else MEASURANDS.get(self.role)

    @property
    def reported_unit(self) -> str:
        return self.measurand.reported_unit if self.measurand else self.unit

    @property
    def to_si(self) -> Conversion:
        return self._to(self.measurand.si_unit if self.measurand else self.unit)

    @property
    def to_reported(self) -> Conversion:
        return self._to(self.reported_unit)

    @property
    def plausible(self) -> tuple[float, float]:
        """In the tag's own unit."""
        if self.range:
            return self.range
        if self.measurand is None:
            return -1e30, 1e30
        low, high = ((limit - self.to_si.offset) / self.to_si.scale for limit in self.measurand.plausible)
        return low, high

    def _to(self, target: str) -> Conversion:
        result = conversion(self.unit, target)
        assert result is not None  # the validator has checked it
        return result
