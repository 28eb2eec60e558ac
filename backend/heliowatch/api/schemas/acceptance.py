"""Acceptance tests: what the parties state."""

from datetime import time
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, StringConstraints, model_validator

from heliowatch.analysis.acceptance import calendar, verdicts
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.common import Strict, Time, example
from heliowatch.api.schemas.tests import Notes, Reason, TestHeading
from heliowatch.clock import to_datetime
from heliowatch.importing.projection import Stamped
from heliowatch.storage.acceptance import StoredAcceptance

_Percent = Annotated[float, Field(ge=0, le=100, strict=True)]
_Clock = Annotated[str, StringConstraints(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$"), Field(examples=["06:00"])]
_RULES = (
    "With m measured, p projected, t the tolerance: at_least, m ≥ p(1 − t); at_least_with_uncertainty, m + U95 does; "
    "surely_at_least, m − U95 does; overlap_or_above, the bands overlap or m is above; overlap, they overlap; within, "
    "|m − p| ≤ t p. Null gives no verdict."
)


class AgreedCriterion(Strict):
    model_config = example(rule="at_least_with_uncertainty", tolerance_percent=0, model_U95_percent=2.5)

    rule: verdicts.Rule | None = Field(default=None, description=_RULES)
    tolerance_percent: _Percent | None = Field(default=None, description="Of the projection. Needed with a rule.")
    model_U95_percent: _Percent | None = Field(
        default=None, description="The projection's own band, from its weather input and the mirrors' reflectivity."
    )

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if (self.rule is None) != (self.tolerance_percent is None):
            raise ValueError("expected a rule together with its tolerance, which may be 0")
        if self.rule and verdicts.needs_model_band(self.rule) and self.model_U95_percent is None:
            raise ValueError(f"expected the model's U95, which may be 0, because the rule {self.rule} uses both bands")
        return self

    @property
    def criterion(self) -> verdicts.Criterion:
        return verdicts.Criterion(self.rule, self.tolerance_percent, self.model_U95_percent)


class ShortTestTerms(Strict):
    enabled: bool = True
    power: AgreedCriterion = AgreedCriterion()
    efficiency: AgreedCriterion = AgreedCriterion()
    efficiency_method: Literal["semi_analytical", "power_on", "power_on_corrected"] | None = Field(
        default=None, description="For a tower: which efficiency is compared."
    )
    min_runs: int = Field(default=1, ge=1, le=300, description="Fewer give no verdict.")
    max_failed_percent: _Percent = Field(default=0.0, description="The share of the runs that may fail.")


class EnergyTestTerms(Strict):
    enabled: bool = True
    energy: AgreedCriterion = AgreedCriterion()
    min_coverage_percent: float = Field(
        default=95.0, ge=1, le=100, description="Of the time that counts, and of the energy projected for it."
    )
    min_days: float = Field(
        default=0.0, ge=0, le=31, description="Less the suspensions. A shorter test has no verdict."
    )
    negative_power: Literal["subtract", "ignore"] = Field(
        default="subtract", description="For the seconds in which the fluid leaves colder than it came, on both sides."
    )
    daily_from: _Clock | None = Field(default=None, description="With daily_to, only these hours count, in plant time.")
    daily_to: _Clock | None = None

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if (self.daily_from or self.daily_to) and not (self.daily_from or "~") < (self.daily_to or ""):
            raise ValueError("expected both daily_from and a later daily_to, or neither")
        return self

    @property
    def hours(self) -> tuple[time, time] | None:
        if self.daily_from and self.daily_to:
            return time.fromisoformat(self.daily_from), time.fromisoformat(self.daily_to)
        return None


class Statements(Strict):
    """What only the parties can say. The report prints each as it is, or says that it was not stated."""

    parties: Notes = ""
    scope: Notes = ""
    definitions: Notes = ""
    system_operation: Notes = ""
    equipment: Notes = ""
    manual_data: Notes = ""
    model: Notes = ""
    model_run: Notes = ""
    responsibilities: Notes = ""
    plant_condition: Notes = ""
    operation_before: Notes = ""
    operation_during: Notes = ""
    operation_after: Notes = ""
    deviations: Notes = ""
    distribution: Notes = ""
    valve_positions: Notes = ""


class Terms(Strict):
    model_config = example(
        energy_test={"energy": {"rule": "at_least", "tolerance_percent": 3, "model_U95_percent": 2.5}, "min_days": 10},
        statements={"scope": "The solar field, from the pump header to the hot header."},
    )

    short_test: ShortTestTerms = ShortTestTerms()
    energy_test: EnergyTestTerms = EnergyTestTerms()
    statements: Statements = Statements()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.short_test.enabled or self.energy_test.enabled):
            raise ValueError("expected the short test, the energy test, or both")
        return self


class NewSuspension(Strict):
    model_config = example(start="2026-06-21T11:00:00Z", end="2026-06-21T11:40:00Z", reason="The turbine tripped.")

    start: Instant
    end: Instant
    reason: Reason


class Suspension(BaseModel):
    id: int
    start: Time
    end: Time
    reason: str
    created: Time
    by: str

    @classmethod
    def of(cls, period: calendar.Suspension) -> "Suspension":
        times = {name: to_datetime(int(getattr(period, name))) for name in ("start", "end", "created")}
        return cls(id=period.id, reason=period.reason, by=period.by, **times)


class ProjectionColumn(BaseModel):
    name: str = Field(examples=["Field thermal power | (MWt)"])
    unit: str | None
    thermal: bool = Field(description="Its unit is that of a thermal power, or of an energy per step.")


class ProjectionColumns(BaseModel):
    columns: list[ProjectionColumn]
    stamps: Stamped | None = Field(description="Null unless the file's form shows it, as SAM's does.")


class ProjectionInfo(BaseModel):
    """How the model's file was read."""

    name: str = Field(examples=["results.csv"])
    sha256: str
    attached: Time
    by: str
    column: str
    unit: str
    efficiency_column: str | None
    stamps: Stamped
    zone: str
    step_s: int
    rows: int
    start: Time
    end: Time
    notes: list[str]


class Acceptance(BaseModel):
    """Any test over a time range has one. Until its terms are stated, they are the defaults and hold no rule."""

    test: TestHeading
    terms: Terms
    stated: Time | None = Field(description="When the terms were last changed.")
    stated_by: str | None
    suspensions: list[Suspension]
    projection: ProjectionInfo | None

    @classmethod
    def of(cls, test: TestHeading, stored: StoredAcceptance) -> "Acceptance":
        periods = [Suspension.of(each) for each in stored.suspensions]
        return cls.model_validate(vars(stored) | {"test": test, "suspensions": periods})


class AcceptanceEntry(BaseModel):
    test: TestHeading
    projection: str | None = Field(description="The name of its file.")
    rules: list[str] = Field(description="Those of power, efficiency and energy for which a rule is stated.")
    suspensions: int
    saved_results: int
