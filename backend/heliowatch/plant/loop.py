"""The heat-transfer fluid: one that is built in, or the plant's own tables and polynomials."""

import re
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from heliowatch.arrays import floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.fluids import FLUIDS, Curve, Fluid, Polynomial, Table
from heliowatch.plant.calibration import Line
from heliowatch.plant.toml_file import Section, read_text
from heliowatch.plant.units import conversion

# Each property's unit, and what any liquid has. A forgotten unit, such as kJ for J, falls outside.
_PROPERTIES = {
    "heat_capacity": ("J/kg/K", 100.0, 10_000.0),
    "density": ("kg/m3", 300.0, 20_000.0),
    "viscosity": ("Pa*s", 1e-5, 10.0),
    "conductivity": ("W/m/K", 0.01, 200.0),
}
_MOST_FILE_BYTES = 100_000
_Celsius = Annotated[float, Field(ge=-100, le=1500)]
_Number = Annotated[float, Field(ge=-1e12, le=1e12)]


class Property(Section):
    """A function of the temperature in °C. A table holds from its first row to its last, unless `range_c` is given."""

    polynomial: tuple[_Number, ...] | None = Field(default=None, min_length=1, max_length=10)
    table: tuple[tuple[_Celsius, _Number], ...] | None = Field(default=None, min_length=2, max_length=1000)
    unit: str | None = None
    range_c: tuple[_Celsius, _Celsius] | None = None
    extrapolate: bool = False

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, given: Any, info: ValidationInfo) -> Any:
        """The rows become part of the configuration, so a stored revision does not depend on the file."""
        if not (isinstance(given, dict) and isinstance(given.get("file"), str) and info.context):
            return given
        if "table" in given:
            raise ValueError("expected file or table, not both")
        rest = {key: value for key, value in given.items() if key != "file"}
        return rest | {"table": _rows_of(info.context["folder"] / given["file"])}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.polynomial is None) == (self.table is None):
            raise ValueError("expected one of polynomial, table and file")
        if self.polynomial and (self.range_c is None or self.extrapolate):
            raise ValueError("expected range_c = [low, high], within which the polynomial holds, and no extrapolate")
        if self.table and any(a[0] >= b[0] for a, b in pairwise(self.table)):
            raise ValueError("expected rows of [°C, value] in rising order of temperature")
        if self.holds_c[0] >= self.holds_c[1]:
            raise ValueError(f"expected range_c = [low, high] with low below high, got {list(self.holds_c)}")
        if self.table and self.extrapolated != self.extrapolate:
            raise ValueError(
                f"the table runs from {self.table[0][0]:g} to {self.table[-1][0]:g} °C; to go beyond that, give both "
                "a wider range_c and extrapolate = true"
            )
        return self

    @property
    def holds_c(self) -> tuple[float, float]:
        rows = self.table or ()
        return self.range_c or (rows[0][0], rows[-1][0])

    @property
    def extrapolated(self) -> bool:
        return self.table is not None and (self.holds_c[0] < self.table[0][0] or self.holds_c[1] > self.table[-1][0])

    def curve(self, si_unit: str) -> Curve:
        if (to_si := conversion(self.unit or si_unit, si_unit)) is None:
            raise ValueError(f"expected a unit such as {si_unit}, got {self.unit!r}")
        if self.table:
            return Table(tuple(t_c for t_c, _ in self.table), tuple(to_si.scale * value for _, value in self.table))
        return Polynomial(tuple(to_si.scale * each for each in self.polynomial or ()))


def _rows_of(path: Path) -> list[tuple[float, float]]:
    """Two columns of numbers, perhaps under a line of names."""
    try:
        if not path.is_file() or path.stat().st_size > _MOST_FILE_BYTES:
            raise ValueError(f"expected a file of at most {_MOST_FILE_BYTES:,} bytes at {path}")
        lines = [line.strip() for line in read_text(path).splitlines()]
    except (HeliowatchError, OSError) as error:
        raise ValueError(str(error)) from None
    rows = []
    for number, line in enumerate(lines, 1):
        cells = re.split(r"[;\t]", line.replace(",", ".")) if re.search(r"[;\t]", line) else re.split(r" *, *| +", line)
        try:
            t_c, value = map(float, cells)
            rows.append((t_c, value))
        except ValueError:
            if line and (number > 1 or line[0] in "-0123456789"):
                raise ValueError(f"expected a temperature and a value in line {number} of {path}") from None
    return rows


class OwnFluid(Section):
    name: Line = Field(min_length=1)
    origin: Line = ""
    heat_capacity: Property
    density: Property | None = None
    viscosity: Property | None = None
    conductivity: Property | None = None

    @property
    def stated(self) -> dict[str, Property]:
        return {name: getattr(self, name) for name in _PROPERTIES if getattr(self, name)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, stated in self.stated.items():
            unit, low, high = _PROPERTIES[name]
            knots_c = np.clip([t_c for t_c, _ in stated.table or ()], *stated.holds_c)
            t_c = floats(np.append(np.linspace(*stated.holds_c, 101), knots_c))
            values = stated.curve(unit)(t_c)
            for at in np.flatnonzero((values < low) | (values > high)):
                raise ValueError(
                    f"{name} is {values[at]:.4g} {unit} at {t_c[at]:.4g} °C; expected {low:g} to {high:g}. "
                    "Check its unit and its range_c"
                )
        if (range_c := _fluid(self).range_c)[0] >= range_c[1]:
            raise ValueError("expected properties whose ranges of temperature overlap")
        return self


@lru_cache(maxsize=64)
def _fluid(own: OwnFluid) -> Fluid:
    lows, highs = zip(*(stated.holds_c for name, stated in own.stated.items() if name != "density"), strict=True)
    curves = {name: stated.curve(_PROPERTIES[name][0]) for name, stated in own.stated.items()}
    return Fluid(own.name, (max(lows), min(highs)), (own.density or own.heat_capacity).holds_c, **curves)


def _named_or_own(given: Any, info: ValidationInfo) -> Any:
    """Left to pydantic, a mistake would be reported once for each of the two forms."""
    if isinstance(given, dict):
        return OwnFluid.model_validate(given, context=info.context)
    if isinstance(given, OwnFluid) or (isinstance(given, str) and given in FLUIDS):
        return given
    raise ValueError(f"expected {', '.join(map(repr, FLUIDS))}, or a table with the properties of your own")


class Loop(Section):
    fluid: Annotated[str | OwnFluid, BeforeValidator(_named_or_own)]
    flowmeter_at: Literal["inlet", "outlet"] = "inlet"

    @property
    def properties(self) -> Fluid:
        return FLUIDS[self.fluid] if isinstance(self.fluid, str) else _fluid(self.fluid)

    @property
    def notes(self) -> list[str]:
        """What a result must say about the fluid."""
        return [
            f"The table of {name.replace('_', ' ')} runs from {each.table[0][0]:g} to {each.table[-1][0]:g} °C. As the "
            f"plant file allows, it is extrapolated in a straight line to serve from {each.holds_c[0]:g} to "
            f"{each.holds_c[1]:g} °C."
            for name, each in ({} if isinstance(self.fluid, str) else self.fluid.stated).items()
            if each.table and each.extrapolated
        ]
