"""The result of an acceptance test. Saved results keep this form for ever, so fields are only ever added."""

import datetime
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from heliowatch.analysis import evaluation
from heliowatch.analysis.acceptance import short_test, verdicts
from heliowatch.analysis.acceptance.energy import MOST_GAPS, EnergyTest, Period
from heliowatch.api.schemas.acceptance import Acceptance
from heliowatch.api.schemas.common import Condition, Quantity, Time
from heliowatch.api.schemas.kpis import Contribution
from heliowatch.api.schemas.results import Result
from heliowatch.api.schemas.tests import SavedEntry
from heliowatch.arrays import optional, optionals
from heliowatch.clock import to_datetime
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.fluids import Fluid


class Measured(Quantity):
    u_systematic: float | None = Field(description="It does not shrink with time.", examples=[0.02])
    u_random: float | None = Field(description="Their squares add up to that of `u`.", examples=[0.004])

    @classmethod
    def budgeted(cls, budget: evaluation.Budget, unit: str) -> "Measured":
        parts = {"u_systematic": budget.part(random=False), "u_random": budget.part(random=True)}
        return cls(**dict(Quantity.in_unit(unit, budget.reading)), **parts)


class Comparison(BaseModel):
    """Both sides are of exactly the same seconds."""

    measured: Quantity
    projected: Quantity = Field(description="Its U95 is null unless the terms state it.")
    ratio: float | None = Field(description="Measured over projected.", examples=[0.987])
    overlap: bool | None = Field(description="Of the two bands of U95.")
    least: float | None = Field(description="The least measured value that the rule passes.")
    most: float | None = Field(description="The greatest, if the rule has one.")
    verdict: verdicts.Verdict | None
    reason: str | None = Field(description="Why there is no verdict.")

    @classmethod
    def of(cls, found: verdicts.Comparison, unit: str) -> "Comparison":
        measured, projected = found.measured.value, found.projected.value
        ratio = optional(measured / projected) if measured is not None and projected and projected > 0 else None
        sides = {
            "measured": Quantity.in_unit(unit, found.measured),
            "projected": Quantity.in_unit(unit, found.projected),
        }
        return cls(**vars(found) | sides, ratio=ratio)


class EnergyPeriod(BaseModel):
    date: datetime.date | None = Field(description="In the plant's zone; null for the whole test.")
    counted_s: int = Field(description="The seconds that have passed, are in the daily hours and are not suspended.")
    suspended_s: int
    covered_s: int = Field(description="The counted seconds in which the power is known. The others are gaps.")
    no_flow_s: int = Field(description="The covered seconds in which the meters showed no flow: a true zero.")
    compared_s: int = Field(description="The covered seconds that the projection covers too.")
    days: float = Field(description="Its length less its suspensions.")
    coverage: float | None = Field(description="covered_s over counted_s.")
    energy_coverage: float | None = Field(description="The share of the projected energy in the compared seconds.")
    energy: Measured = Field(description="Of the covered seconds. Nothing is added for gaps.")
    negative_energy: Condition = Field(description="Of those in which the fluid was cooled, whether subtracted or not.")
    efficiency: Measured | None = Field(description="A trough's, over the covered seconds with known sunlight.")
    comparison: Comparison

    @classmethod
    def of(cls, period: Period, *, trough: bool) -> "EnergyPeriod":
        account = period.account
        return cls(
            date=period.day.date if period.day else None,
            **{name: value for name, value in vars(account).items() if name in cls.model_fields},
            coverage=account.share(account.covered_s),
            energy_coverage=account.expected_share,
            energy=Measured.budgeted(period.energy, "J"),
            negative_energy=Condition(value=account.negative_j if account.covered_s else None, unit="J"),
            efficiency=Measured.budgeted(period.efficiency, "1") if trough else None,
            comparison=Comparison.of(period.comparison, "J"),
        )


class EnergyGap(BaseModel):
    start: Time
    end: Time
    reason: str


class GapCause(BaseModel):
    reason: str
    seconds: int


class PowerSeries(BaseModel):
    """Means in W over each step from `start` on, suspended or not."""

    start: Time
    step_s: int
    measured: list[float | None]
    projected: list[float | None]


class EnergyResult(BaseModel):
    rule: str | None = Field(description="In words.")
    total: EnergyPeriod
    days: list[EnergyPeriod]
    budget: list[Contribution] = Field(description="Of the total energy, largest first.")
    gaps: list[EnergyGap] = Field(description=f"The {MOST_GAPS} longest.")
    gap_causes: list[GapCause] = Field(description="Of all gaps, commonest first.")
    series: PowerSeries

    @classmethod
    def of(cls, test: EnergyTest, rule: str | None, withheld: str | None, *, trough: bool) -> "EnergyResult":
        *days, total = test.periods(withheld)
        measured, projected = (optionals(row.round()) for row in test.series_w)
        return cls(
            rule=rule,
            total=EnergyPeriod.of(total, trough=trough),
            days=[EnergyPeriod.of(day, trough=trough) for day in days],
            budget=[Contribution.of(line) for line in total.energy.contributions],
            gaps=[
                EnergyGap(start=to_datetime(gap.start), end=to_datetime(gap.end), reason=gap.reason)
                for gap in test.gaps
            ],
            gap_causes=[GapCause(reason=reason, seconds=seconds) for reason, seconds in test.causes.most_common()],
            series=PowerSeries(
                start=to_datetime(test.first), step_s=test.step_s, measured=measured, projected=projected
            ),
        )


class ComparedRun(BaseModel):
    number: int = Field(description="As among the `levels` of the analysis.")
    start: Time
    end: Time
    left_out: str | None = Field(description="Why it does not count.")
    power: Comparison
    efficiency: Comparison

    @classmethod
    def of(cls, run: short_test.ComparedRun) -> "ComparedRun":
        return cls(
            number=run.number,
            start=to_datetime(run.start),
            end=to_datetime(run.end),
            left_out=run.left_out,
            power=Comparison.of(run.power, "W"),
            efficiency=Comparison.of(run.efficiency, "1"),
        )


class Tally(BaseModel):
    """Over the runs that count."""

    rule: str | None = Field(description="In words.")
    passed: int
    failed: int
    verdict: verdicts.Verdict | None
    reason: str | None = Field(description="Why there is no verdict.")


class ShortResult(BaseModel):
    power: Tally
    efficiency: Tally
    runs: list[ComparedRun] = Field(description="A trough's valid runs, or a tower's steady levels.")
    analysis: Result | None = Field(description="With budgets and criteria; null if the runs cannot be analysed.")


class RawData(BaseModel):
    name: str = Field(description="A tag.")
    samples: int
    digest: str = Field(description="SHA-256 of its raw samples in the test.")


class FluidRow(BaseModel):
    t: float = Field(description="degC.")
    heat_capacity: float = Field(description="J/kg/K.")
    enthalpy: float = Field(description="J/kg, above that of the first row.")
    density: float | None = Field(description="kg/m3.")


class FluidTable(BaseModel):
    name: str
    rows: list[FluidRow] = Field(description="Over the whole range in which it is used.")

    @classmethod
    def of(cls, fluid: Fluid) -> "FluidTable":
        t_c = np.linspace(*fluid.range_c, 9)
        t_k = t_c + ZERO_CELSIUS_K
        density = fluid.density_kg_m3(t_k) if fluid.density else np.full(len(t_k), np.nan)
        columns = {
            "t": t_c,
            "heat_capacity": fluid.heat_capacity_j_kgk(t_k),
            "enthalpy": fluid.enthalpy_j_kg(t_k) - fluid.enthalpy_j_kg(t_k[0]),
            "density": np.where(fluid.covers_density(t_k), density, np.nan),
        }
        rows = zip(*map(optionals, columns.values()), strict=True)
        return cls(
            name=fluid.name, rows=[FluidRow.model_validate(dict(zip(columns, row, strict=True))) for row in rows]
        )


class AcceptanceResult(Acceptance):
    computed: Time
    version: str = Field(description="Of Heliowatch.")
    revision: int = Field(description="Of the plant's configuration.")
    provisional: str | None = Field(description="Why more data is to be expected. Until then there is no verdict.")
    warnings: list[str]
    notes: list[str]
    short_test: ShortResult | None = Field(description="Null if the terms leave it out.")
    energy_test: EnergyResult | None
    raw_data: list[RawData]
    fluid: FluidTable
    configuration: dict[str, Any] = Field(description="The plant file's settings as used, without its sources.")
    saved: SavedEntry | None = None
