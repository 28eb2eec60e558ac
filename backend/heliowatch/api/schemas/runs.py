"""A trough field's test runs."""

from pydantic import BaseModel, Field

from heliowatch.analysis import repeatability, run_progress
from heliowatch.analysis.finished import LevelResult
from heliowatch.analysis.kpis import TROUGH_KPIS
from heliowatch.analysis.stated_period import StatedPeriod
from heliowatch.api.schemas.common import Condition, Page, Quantity, Time, example
from heliowatch.api.schemas.kpis import Budget, Circuit, conditions
from heliowatch.arrays import optional
from heliowatch.clock import to_datetime

_NAMES = "; ".join(f"`{name}`: {kpi.description}" for name, kpi in TROUGH_KPIS.items())


class Run(BaseModel):
    start: Time
    end: Time
    kpis: dict[str, Quantity] = Field(description=_NAMES)
    budgets: dict[str, Budget] = Field(description="Each KPI's uncertainty, with systematic and random parts apart.")
    conditions: dict[str, Condition]
    circuits: dict[str, Circuit]
    left_out: list[str] = Field(description="The thermocouples that failed in this run.", examples=[[]])
    outlier: str | None = Field(description="Why it does not repeat the other runs of the range.", examples=[None])

    @classmethod
    def of(cls, run: LevelResult, outlier: str | None = None) -> "Run":
        return cls(
            start=to_datetime(run.start - 1),  # a second is named by its end
            end=to_datetime(run.end),
            kpis={name: Quantity.of(name, reading) for name, reading in run.kpis.items()},
            budgets={name: Budget.of(name, budget) for name, budget in run.budgets.items()},
            conditions=conditions(run.conditions),
            circuits=Circuit.all_of(run),
            left_out=run.left_out,
            outlier=outlier,
        )


class Period(Run):
    valid: bool = Field(description="Whether it meets every criterion for a run, with the pre-test period before it.")
    why_not: list[str] = Field(description="Each criterion that it fails.", examples=[[]])
    notes: list[str]

    @classmethod
    def stated(cls, period: StatedPeriod, notes: list[str]) -> "Period":
        return cls(**dict(Run.of(period.result)), valid=not period.why_not, why_not=period.why_not, notes=notes)


class Outlier(BaseModel):
    run: int = Field(description="Its number in the range, from 1.")
    reason: str


class Repeatability(BaseModel):
    runs: int = Field(examples=[12])
    days: int = Field(description="On how many days, in the plant's zone, they were run.", examples=[3])
    outliers: list[Outlier]
    passed: bool | None = Field(description="Whether the outliers are few enough; null with fewer than two runs.")
    means: dict[str, Quantity] = Field(description="Of the runs that are no outliers; no surer than a single run.")
    standard_deviation: float | None = Field(description="Of their efficiencies.", examples=[0.002])
    summary: str = Field(examples=["The efficiencies of all 12 runs agree within their U95."])

    @classmethod
    def of(cls, found: repeatability.Repeatability) -> "Repeatability":
        return cls(
            runs=found.runs,
            days=found.days,
            outliers=[Outlier(run=number, reason=reason) for number, reason in found.outliers.items()],
            passed=found.passed,
            means={name: Quantity.of(name, reading) for name, reading in found.means.items()},
            standard_deviation=found.deviation,
            summary=found.summary,
        )


class Runs(Page[Run]):
    repeatability: Repeatability = Field(description="Of all runs in the range, on whichever page they are.")
    notes: list[str] = Field(description="With no run, they say why.")
    pending: bool = Field(description="Some runs may not yet show a change of data, calibration or settings.")


class Check(BaseModel):
    model_config = example(
        name="t_out_drift", label="Outlet drift", value=0.4, limit=1, at_least=False, unit="K", met=True
    )

    name: str
    label: str
    value: float | None
    limit: float
    at_least: bool = Field(description="The limit is the least value allowed, not the greatest.")
    unit: str = Field(description="That of the setting in the plant file, for display.")
    met: bool | None = Field(description="Null without a value.")


class Progress(BaseModel):
    time: Time | None = Field(description="The end of the newest data point; null while there is no live data.")
    phase: run_progress.Phase = Field(description="valid: the run is long enough, and is still growing.")
    reason: str | None = Field(description="What is waited for; in another phase, what ended the stretch before.")
    pre_test_s: int = Field(description="As required.", examples=[1800])
    pre_test_done_s: int = Field(examples=[1800])
    duration_s: int = Field(description="Of the shortest run.", examples=[900])
    max_duration_s: int = Field(examples=[1800])
    run_done_s: int = Field(examples=[420])
    run_start: Time | None = Field(description="In the pre-test period, when it will start if all stays as it is.")
    valid_at: Time | None = Field(description="When it is long enough.")
    checked_s: int = Field(description="The criteria cover this much of the newest data.", examples=[900])
    criteria: list[Check]


def checks_of(found: run_progress.Progress) -> list[Check]:
    return [
        Check(
            name=check.name,
            label=check.label,
            value=(value := optional(check.value[-1])),
            limit=check.bound,
            at_least=check.at_least,
            unit=check.unit,
            met=None if value is None else not check.failed[-1],
        )
        for check in found.checks
    ]
