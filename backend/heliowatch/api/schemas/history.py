"""Tags and KPIs over a range."""

from datetime import date as Date
from typing import Annotated

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import NextPage, Quantity, Time, TimeText, example
from heliowatch.api.schemas.maps import Map
from heliowatch.api.schemas.plants import QUALITIES

Pending = Annotated[
    bool, Field(description="Data or settings in this range have changed, and some values do not show it yet.")
]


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
    time: list[TimeText] = Field(description="The start of each bucket.")
    steady_share: list[float | None] = Field(description="The share of each bucket's seconds that were steady.")
    kpis: dict[str, QuantitySeries]
    conditions: dict[str, ConditionSeries]
    pending: Pending
    next: NextPage


class TagSeries(BaseModel):
    """Means are weighted by time. A bucket with no good time is null."""

    name: str = Field(examples=["flow"])
    unit: str = Field(examples=["kg/s"])
    step_s: int = Field(examples=[10])
    time: list[TimeText] = Field(description="The start of each bucket.")
    value: list[float | None]
    min: list[float | None]
    max: list[float | None]
    coverage: list[float] = Field(description="The share of each bucket that had a good value.")
    pending: Pending
    next: NextPage


class TagSamples(BaseModel):
    name: str = Field(examples=["flow"])
    unit: str = Field(examples=["kg/s"])
    time: list[Time]
    value: list[float | None]
    quality: list[str] = Field(description=QUALITIES)
    next: NextPage


class DailyQuantity(Quantity):
    """Over the seconds that had a value. A gap adds nothing, and is never filled in."""

    model_config = example(value=1.3e10, unit="J", u=8.7e8, U95=1.74e9, reason=None, covered_s=28_800)

    covered_s: float = Field(description="How many seconds had a value.")


class DailyEfficiency(DailyQuantity):
    """Energy delivered over energy incident, in the seconds that had an efficiency."""

    model_config = example(value=0.897, unit="1", u=0.02, U95=0.04, reason=None, covered_s=27_000, energy_share=0.96)

    energy_share: float | None = Field(
        description="The thermal energy of those seconds over the day's net. Above 1 if the other seconds lost heat."
    )


class Day(BaseModel):
    date: Date = Field(description="In the plant's zone.", examples=["2026-06-21"])
    start: Time
    end: Time
    coverage: float = Field(description="The share of the day, or of today so far, with data.", examples=[1.0])
    steady_s: float = Field(examples=[14_400])
    energies: dict[str, DailyQuantity] = Field(description="The integral of each KPI that is a power.")
    efficiencies: dict[str, DailyEfficiency]


class Days(BaseModel):
    timezone: str = Field(examples=["Europe/Madrid"])
    items: list[Day]
    pending: Pending
    next: NextPage


class MapAt(Map):
    """The picture nearest to a moment. `time` is its own."""

    offset_s: float | None = Field(description="Negative if it was taken before the moment.", examples=[-4.0])
    current: bool = Field(description="Whether it is near enough in time to count for that moment.")
