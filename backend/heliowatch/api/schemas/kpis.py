"""KPIs, steady levels and budgets."""

from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel, Field

from heliowatch.analysis import evaluation
from heliowatch.analysis.finished import LevelResult
from heliowatch.analysis.kpis import CONDITIONS, KPIS, methods_agree
from heliowatch.api.schemas.common import Condition, Page, Quantity, Time, example, expanded
from heliowatch.clock import to_datetime
from heliowatch.physics import uncertainty

_NAMES = "; ".join(f"`{name}`: {kpi.description}" for name, kpi in KPIS.items())
LEFT_OUT = "The thermocouples and radiometers that failed in this level, or are left out of its flux ratio."
_AGREE = "Whether `loss_difference` is within its own U95; null unless both methods have a value."


def conditions(values: Mapping[str, float | None]) -> dict[str, Condition]:
    """Only those given, since each kind of plant has its own."""
    return {name: Condition(value=value, unit=CONDITIONS[name]) for name, value in values.items()}


class Circuit(BaseModel):
    """The means of one flow path, subfield or train."""

    flow: Condition
    thermal_power: Condition

    @classmethod
    def all_of(cls, level: LevelResult) -> dict[str, "Circuit"]:
        return {
            name: cls(flow=Condition(value=flow_kg_s, unit="kg/s"), thermal_power=Condition(value=power_w, unit="W"))
            for name, (flow_kg_s, power_w) in level.circuits.items()
        }


class LatestKpis(BaseModel):
    time: Time | None = Field(description="The end of the data window; null before the first one.")
    age_s: float | None = Field(examples=[0.6])
    stale: bool = Field(description="The window is too old to count as live, so every value is withheld.")
    window_s: int = Field(examples=[60])
    revision: int | None = Field(description="The revision of the plant's configuration that gave these values.")
    steady: bool
    steady_reason: str | None = Field(examples=["Flux drifted by over 2 % in 3 min."])
    methods_agree: bool | None = Field(description=_AGREE)
    kpis: dict[str, Quantity] = Field(description=_NAMES)
    conditions: dict[str, Condition]


class SteadyLevel(BaseModel):
    start: Time
    end: Time
    group: int = Field(description="Levels of one group have the same inlet, outlet and wind, and share a loss.")
    paired_with: list[Time] = Field(description="The starts of the levels that this one forms a pair with.")
    conditions: dict[str, Condition]
    circuits: dict[str, Circuit]
    wall_seen: float | None = Field(description="The share of the aperture that the camera saw.", examples=[1.0])
    left_out: list[str] = Field(description=LEFT_OUT, examples=[["flux_7"]])
    methods_agree: bool | None = Field(description=_AGREE)
    kpis: dict[str, Quantity] = Field(description=_NAMES)
    U95_independent: dict[str, float | None] = Field(description="Each U95 if no error were shared between levels.")

    @classmethod
    def of(cls, level: LevelResult) -> "SteadyLevel":
        return cls(
            start=to_datetime(level.start),
            end=to_datetime(level.end),
            group=level.group,
            paired_with=[to_datetime(start) for start in level.paired_with],
            conditions=conditions(level.conditions),
            circuits=Circuit.all_of(level),
            wall_seen=level.wall_seen,
            left_out=level.left_out,
            methods_agree=methods_agree(level.kpis["loss_difference"]),
            kpis={name: Quantity.of(name, reading) for name, reading in level.kpis.items()},
            U95_independent={name: expanded(u) for name, u in level.u_independent.items()},
        )


class SteadyLevels(Page[SteadyLevel]):
    pending: bool = Field(description="Some levels may not yet show a change of data, calibration or settings.")


class Contribution(BaseModel):
    model_config = example(
        source="absorptance", label="Solar absorptance", source_u=0.02, source_unit="1", u=0.018, share=0.78
    )

    source: str
    label: str
    kind: Literal["systematic", "random"] = Field(default="systematic", description="random: from the data's scatter.")
    source_u: float | None = Field(description="As the plant file states it; null where the data decide it.")
    source_unit: str = Field(description='"1" is relative.')
    u: float = Field(description="The standard uncertainty that it gives the result, in the result's unit.")
    share: float = Field(description="Of the result's variance.")

    @classmethod
    def of(cls, line: uncertainty.Contribution) -> "Contribution":
        return cls(
            source=line.source.name,
            label=line.source.label,
            kind=line.source.kind,
            source_u=line.source_u,
            source_unit=line.source.unit,
            u=line.u,
            share=line.share,
        )


class Budget(BaseModel):
    quantity: Quantity
    u_systematic: float | None = Field(description="The systematic part of `u`.", examples=[0.0204])
    u_random: float | None = Field(description="Its random part. Their squares add up.", examples=[0.002])
    U95_independent: float | None = Field(description="U95 if no error were shared between levels.", examples=[0.11])
    contributions: list[Contribution] = Field(description="Largest first.")

    @classmethod
    def of(cls, name: str, budget: evaluation.Budget) -> "Budget":
        return cls(
            quantity=Quantity.of(name, budget.reading),
            u_systematic=budget.part(random=False),
            u_random=budget.part(random=True),
            U95_independent=expanded(budget.u_independent),
            contributions=[Contribution.of(line) for line in budget.contributions],
        )


class Budgets(BaseModel):
    time: Time
    note: str = Field(description="What the plant file says about where its uncertainties come from.")
    load_slope_origin: str | None = Field(description="Where the slope of the load-corrected results comes from.")
    budgets: dict[str, Budget]
