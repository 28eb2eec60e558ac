"""Tags and KPIs over a range."""

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import NextPage, Time, example
from heliowatch.api.schemas.plants import QUALITIES


class QuantitySeries(BaseModel):
    """One element per bucket. An efficiency is energy over energy; the others are means."""

    model_config = example(
        unit="1",
        value=[0.897, None],
        u=[0.0205, None],
        U95=[0.041, None],
        min=[0.896, None],
        max=[0.898, None],
        reason=[None, "No sun on the receiver: the flux is below 50 kW/m²."],
    )

    unit: str
    value: list[float | None]
    u: list[float | None]
    U95: list[float | None]
    min: list[float | None]
    max: list[float | None]
    reason: list[str | None]


class ConditionSeries(BaseModel):
    model_config = example(unit="kg/s", value=[5.43, 3.2])

    unit: str
    value: list[float | None]


class KpiSeries(BaseModel):
    step_s: int = Field(examples=[10])
    time: list[Time] = Field(description="The start of each bucket.")
    steady_share: list[float | None] = Field(description="The share of each bucket's seconds that were steady.")
    kpis: dict[str, QuantitySeries]
    conditions: dict[str, ConditionSeries]
    next: NextPage


class TagSeries(BaseModel):
    """Means are weighted by time. A bucket with no good time is null."""

    name: str = Field(examples=["flow"])
    unit: str = Field(examples=["kg/s"])
    step_s: int = Field(examples=[10])
    time: list[Time] = Field(description="The start of each bucket.")
    value: list[float | None]
    min: list[float | None]
    max: list[float | None]
    coverage: list[float] = Field(description="The share of each bucket that had a good value.")
    next: NextPage


class TagSamples(BaseModel):
    name: str = Field(examples=["flow"])
    unit: str = Field(examples=["kg/s"])
    time: list[Time]
    value: list[float | None]
    quality: list[str] = Field(description=QUALITIES)
    next: NextPage
