"""The shapes that every subject shares."""

from datetime import datetime
from importlib.metadata import version
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema

from heliowatch.analysis.kpis import KPIS, Reading
from heliowatch.physics.uncertainty import COVERAGE_FACTOR

ItemT = TypeVar("ItemT")

VERSION = version("heliowatch")
_TIME_SCHEMA = WithJsonSchema({"type": "string", "format": "date-time", "examples": ["2026-06-21T10:15:00+00:00"]})
Time = Annotated[datetime, PlainSerializer(datetime.isoformat, when_used="json"), _TIME_SCHEMA]
# One that is written already.
TimeText = Annotated[str, _TIME_SCHEMA]
NextPage = Annotated[str | None, Field(description="Path and query of the next page, or null on the last.")]


def example(**values: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [values]})


def expanded(u: float | None) -> float | None:
    return None if u is None else COVERAGE_FACTOR * u


class Strict(BaseModel):
    # For what a caller sends, so that a mistyped key is refused. A docstring would be published in the schema.
    model_config = ConfigDict(extra="forbid")


class Quantity(BaseModel):
    """With no value, the numbers are null and `reason` says why."""

    model_config = example(value=0.897, unit="1", u=0.0205, U95=0.041, reason=None)

    value: float | None
    unit: str
    u: float | None = Field(description="Standard uncertainty, in the value's unit.")
    U95: float | None = Field(description="Expanded uncertainty, 2u, in the value's unit.")
    reason: str | None

    @classmethod
    def of(cls, name: str, reading: Reading) -> "Quantity":
        return cls.in_unit(KPIS[name].unit, reading)

    @classmethod
    def in_unit(cls, unit: str, reading: Reading) -> "Quantity":
        return cls(value=reading.value, unit=unit, u=reading.u, U95=expanded(reading.u), reason=reading.reason)


class Condition(BaseModel):
    """The mean of an operating condition. The tags say why one is null."""

    model_config = example(value=5.43, unit="kg/s")

    value: float | None
    unit: str


class Page(BaseModel, Generic[ItemT]):
    items: list[ItemT]
    total: int
    next: NextPage


class Problem(BaseModel):
    model_config = example(detail="There is no plant 'hpms3'. The plants are: hpms2.")

    detail: str
