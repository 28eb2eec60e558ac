"""The result of a test. Saved results keep this form for ever, so fields are only ever added."""

from dataclasses import fields
from typing import Any

from pydantic import BaseModel, Field

from heliowatch.analysis import validation
from heliowatch.analysis.assessment import Assessment, Effect, contributions, incident_flux_w_m2
from heliowatch.analysis.kpis import CONDITIONS, KPIS, METHODS, methods_agree
from heliowatch.analysis.survey import Timeline
from heliowatch.api.schemas.common import Condition, Quantity, Time, expanded
from heliowatch.api.schemas.kpis import LEFT_OUT, Circuit, Contribution, conditions
from heliowatch.api.schemas.runs import Repeatability
from heliowatch.api.schemas.tests import SavedEntry, TestHeading
from heliowatch.arrays import optionals
from heliowatch.clock import to_datetime
from heliowatch.physics import uncertainty

_TITLES = {
    f"{quantity}_{method}": f"{title} {quantity}"
    for quantity in ("efficiency", "loss")
    for method, title in zip(METHODS, ("power-on", "load-corrected", "semi-analytical"), strict=True)
} | {"thermal_power": "thermal power", "efficiency": "efficiency"}


class BudgetLine(Contribution):
    u_independent: float = Field(description="What it would give if no error were shared between levels.")


class ResultLevel(BaseModel):
    number: int
    start: Time | None = Field(description="Null in a table of levels.")
    end: Time | None
    excluded: str | None = Field(description="The reason. An excluded level has no group and no KPIs.")
    group: int | None = Field(description="Levels of one group have the same inlet, outlet and wind, and share a loss.")
    conditions: dict[str, Condition] = Field(description="`flux` is the radiometers' mean.")
    incident_flux: dict[str, Condition] = Field(description="For each method, (P + L) / a over the aperture's area.")
    wall_seen: float | None
    left_out: list[str] = Field(default_factory=list, description=LEFT_OUT)
    methods_agree: bool | None
    kpis: dict[str, Quantity]
    U95_independent: dict[str, float | None] = Field(description="Each U95 if no error were shared between levels.")
    budgets: dict[str, list[BudgetLine]] = Field(description="For each efficiency, and each loss or a trough's power.")
    u_systematic: dict[str, float | None] = Field(default_factory=dict, description="Of each KPI of a trough's run.")
    u_random: dict[str, float | None] = Field(default_factory=dict)
    circuits: dict[str, Circuit] = Field(default_factory=dict)
    inputs: dict[str, Any] = Field(description="For audit: the means that the model was given, in SI and kelvin.")

    @classmethod
    def all_of(cls, assessment: Assessment, timed: bool) -> list["ResultLevel"]:
        shared, independent = (contributions(assessment, independent=flag) for flag in (False, True))
        plant, described = assessment.findings.plant, []
        lead_s = 1 if plant.field else 0  # a second is named by its end, and a run starts on the plant's grid
        for index, level in enumerate(assessment.levels):
            means = assessment.findings.levels[index].whole
            described.append(
                cls(
                    number=index + 1,
                    start=to_datetime(level.start - lead_s) if timed else None,
                    end=to_datetime(level.end) if timed else None,
                    excluded=assessment.excluded[index],
                    group=level.group or None,
                    conditions=conditions(level.conditions),
                    incident_flux={
                        method: Condition(value=incident_flux_w_m2(plant, level, method), unit="W/m2")
                        for method in (() if plant.field else METHODS)
                    },
                    wall_seen=level.wall_seen if timed else None,
                    left_out=level.left_out,
                    methods_agree=None if plant.field else methods_agree(level.kpis["loss_difference"]),
                    kpis={name: Quantity.of(name, reading) for name, reading in level.kpis.items()},
                    U95_independent={name: expanded(u) for name, u in level.u_independent.items()},
                    budgets={name: _lines(lines, independent[index][name]) for name, lines in shared[index].items()},
                    u_systematic={name: budget.part(random=False) for name, budget in level.budgets.items()},
                    u_random={name: budget.part(random=True) for name, budget in level.budgets.items()},
                    circuits=Circuit.all_of(level),
                    inputs={field.name: optionals(getattr(means, field.name))[0] for field in fields(means)},
                )
            )
        return described


def _lines(shared: list[uncertainty.Contribution], independent: list[uncertainty.Contribution]) -> list[BudgetLine]:
    """A source that cancels is kept, because it is what sets the two budgets apart."""
    unshared = {line.source: line.u for line in independent}
    cancelled = unshared.keys() - {line.source for line in shared}
    zeros = [uncertainty.Contribution(it.source, it.source_u, 0, 0) for it in independent if it.source in cancelled]
    return [
        BudgetLine(**vars(Contribution.of(line)), u_independent=unshared.get(line.source, 0)) for line in shared + zeros
    ]


class ResultPair(BaseModel):
    high: int = Field(description="A level's number.")
    low: int
    ratio: float = Field(description="Of the radiometers' means.", examples=[2.0])
    loss: Condition = Field(description="From this pair alone, to compare pairs by. The result uses them all.")
    excluded: str | None = Field(description="The reason.")


class ResultExclusion(BaseModel):
    id: int
    kind: str = Field(description="level or pair.")
    reason: str
    created: Time
    spans: list[tuple[Time, Time]] | None = Field(description="The levels' times when it was made; null in a table.")
    rows: list[int] | None = Field(description="In a table, the levels' numbers.")
    levels: list[int] = Field(description="The numbers of the levels that it bears on now.")
    lapsed: bool = Field(description="Nothing matches it at present. It applies again as soon as something does.")

    @classmethod
    def of(cls, effect: Effect, timed: bool) -> "ResultExclusion":
        made = effect.exclusion
        return cls(
            id=made.id,
            kind="pair" if made.is_pair else "level",
            reason=made.reason,
            created=to_datetime(made.created),
            spans=[(to_datetime(first), to_datetime(last)) for first, last in made.spans] if timed else None,
            rows=None if timed else [row for row, _ in made.spans],
            levels=effect.levels,
            lapsed=not effect.levels,
        )


class Criterion(BaseModel):
    name: str = Field(examples=["flux_drift"])
    label: str
    limit: str = Field(examples=["At most 2 % in 3 min"])
    rejected_s: int = Field(description="Seconds at which the period just ended failed it.")
    alone_s: int = Field(description="Those at which it failed no other criterion.")
    spans: list[tuple[Time, Time]]


class ResultTimeline(BaseModel):
    start: Time
    step_s: int
    conditions: dict[str, list[float | None]] = Field(description="Means over each step from `start` on.")
    units: dict[str, str]
    period_s: int = Field(description="The length of the period over which steadiness is judged.")
    judged_s: int = Field(description="Seconds with data.")
    steady_s: int
    criteria: list[Criterion]

    @classmethod
    def of(cls, timeline: Timeline, period_s: int) -> "ResultTimeline":
        return cls(
            start=to_datetime(timeline.start),
            step_s=timeline.step_s,
            conditions={name: optionals(values.round(3)) for name, values in timeline.conditions.items()},
            units={name: CONDITIONS[name] for name in timeline.conditions},
            period_s=period_s,
            judged_s=timeline.judged_s,
            steady_s=timeline.steady_s,
            criteria=[
                Criterion(**vars(each) | {"spans": [(to_datetime(a), to_datetime(b)) for a, b in each.spans]})
                for each in timeline.rejections
            ],
        )


class Coverage(BaseModel):
    name: str = Field(description='A tag, or "IR frames".')
    samples: int
    share: float = Field(description="Of the range that has a value which passed screening and voting.")
    longest_gap_s: int
    digest: str = Field(description="SHA-256 of the raw samples.")


class IntervalCheck(BaseModel):
    level: int
    kpi: str
    unit: str
    linear: tuple[float, float] = Field(description="The value minus and plus U95.")
    sampled: tuple[float, float] = Field(description="The probabilistically symmetric Monte Carlo interval.")
    difference: float = Field(description="The larger of those at the two ends.")
    tolerance: float
    noise: float = Field(description="How much of the difference sampling could explain.")
    trials: int
    verdict: validation.Verdict = Field(description="undecided: the difference is within noise of the tolerance.")


class MonteCarlo(BaseModel):
    seed: int
    digits: int = Field(description="Meaningful digits of u, which set the tolerance.")
    probability: float = Field(examples=[0.9545])
    trusted: bool | None = Field(description="False if any check is refuted; null if there is nothing to check.")
    summary: str
    checks: list[IntervalCheck]

    @classmethod
    def of(cls, assessment: Assessment, digits: int = 1, seed: int = validation.SEED) -> "MonteCarlo":
        checks = [
            IntervalCheck(level=level, kpi=name, unit=KPIS[name].unit, **vars(comparison))
            for (level, name), comparison in validation.validate(assessment, digits, seed).items()
        ]
        trusted = all(check.verdict != "refuted" for check in checks) if checks else None
        return cls(
            seed=seed,
            digits=digits,
            probability=validation.PROBABILITY,
            trusted=trusted,
            summary=_summary(checks),
            checks=checks,
        )


def _summary(checks: list[IntervalCheck]) -> str:
    if not checks:
        return "There is no result to check."
    confirmed, undecided = (sum(each.verdict == verdict for each in checks) for verdict in ("confirmed", "undecided"))
    if refuted := [each for each in checks if each.verdict == "refuted"]:
        names = " and the ".join(dict.fromkeys(_TITLES[each.kpi] for each in refuted))
        advice = "Quote the Monte Carlo interval where the check refutes the linear one."
        efficiencies = {each.verdict for each in checks if each.unit == "1"}
        if not efficiencies or "refuted" in efficiencies:
            return f"The ± U95 of the {names} is not to be trusted. {advice}"
        verdict = "confirms the efficiencies' U95" if efficiencies == {"confirmed"} else "refutes no efficiency's U95"
        worst_kw = max(each.difference for each in refuted) / 1e3
        return (
            f"Monte Carlo {verdict}. Only for the {names} does its interval differ, by up to "
            f"{float(f'{worst_kw:.2g}'):g} kW at an end. {advice}"
        )
    close = f" In the other {undecided}, the difference is within sampling noise of the tolerance." if undecided else ""
    return f"Monte Carlo confirms {confirmed} of {len(checks)} linear intervals.{close}"


class Result(BaseModel):
    test: TestHeading
    computed: Time
    version: str = Field(description="Of Heliowatch.")
    revision: int | None = Field(description="Of the plant's configuration; null if it came from a file.")
    provisional: str | None = Field(description="Why more data is to be expected in the range.")
    warnings: list[str]
    notes: list[str]
    levels: list[ResultLevel]
    pairs: list[ResultPair]
    exclusions: list[ResultExclusion]
    timeline: ResultTimeline | None
    coverage: list[Coverage]
    configuration: dict[str, Any] = Field(description="The plant file's settings as used, without its sources.")
    load_slope_origin: str | None = Field(default=None, description="Of the load-corrected results' slope.")
    monte_carlo: MonteCarlo | None = Field(default=None, description="In a saved result.")
    repeatability: Repeatability | None = Field(default=None, description="Of a trough's runs that are not excluded.")
    saved: SavedEntry | None = None
