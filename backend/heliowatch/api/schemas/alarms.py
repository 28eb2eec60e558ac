"""Alarms, their journal and their webhook."""

from dataclasses import asdict
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictInt

from heliowatch.alarms import model
from heliowatch.alarms.messages import evidence_fields
from heliowatch.analysis.health.results import Standing
from heliowatch.api.schemas.common import Page, Time, example
from heliowatch.api.schemas.tests import Notes, Reason
from heliowatch.clock import to_datetime
from heliowatch.plant.alarms import Priority

ADVISORY = "Alarms are advisory. Heliowatch is no safety system, and does not replace the plant's own protection."
_MESSAGE = "702 ± 40 °C on panel 5, 1.4 m up, has surely passed the limit of 650 °C."
_LONGEST_NOTE = 500


class AlarmEvidence(BaseModel):
    model_config = example(
        value=702.3, unit="degC", u=20.0, U95=40.0, limit=650.0, standing="surely_passed", panel=5, y_m=1.4
    )

    value: float
    unit: str
    u: float | None
    U95: float | None
    limit: float
    standing: Standing | None = Field(description="Of a margin. With near and passed, the limit is within U95.")
    panel: int | None
    y_m: float | None = Field(description="From the bottom of the panel.")


class AlarmFinding(BaseModel):
    known: bool = Field(description="If false, the data cannot tell, and `message` says why.")
    abnormal: bool = Field(description="It meets the alarm's condition, before any delay or deadband.")
    message: str = Field(examples=[_MESSAGE])
    evidence: AlarmEvidence | None

    @classmethod
    def of(cls, finding: model.Finding | None) -> "AlarmFinding | None":
        if finding is None:
            return None
        evidence = AlarmEvidence(**evidence_fields(finding.evidence)) if finding.evidence else None
        known, abnormal = finding.level is not None, bool(finding.level)
        return cls(known=known, abnormal=abnormal, message=finding.message, evidence=evidence)


class AlarmDeed(BaseModel):
    time: Time
    actor: str = Field(examples=["local user"])
    note: str | None = Field(examples=["Aim points spread."])

    @classmethod
    def of(cls, deed: model.Deed | None) -> "AlarmDeed | None":
        return cls(time=to_datetime(deed.time), actor=deed.actor, note=deed.note or None) if deed else None


class AlarmSettings(BaseModel):
    condition: str = Field(examples=["Above 650 °C"])
    priority: Priority
    sure_priority: Priority | None = Field(description="Of a margin, once its limit is surely passed.")
    raise_at: Standing | None
    on_delay_s: float
    sure_on_delay_s: float | None
    off_delay_s: float
    deadband: float
    deadband_unit: str | None


class AlarmInfo(BaseModel):
    name: str = Field(examples=["wall_temperature"])
    title: str = Field(examples=["Wall temperature"])
    kind: model.Kind
    state: model.Status
    active: bool = Field(description="Its condition has been met and has not cleared, whether or not it is shelved.")
    priority: Priority
    occurrence: int = Field(description="Grows with each call for attention. An acknowledgement names it.")
    raised: Time | None = Field(description="When this occurrence began.")
    returned: Time | None
    cause: AlarmFinding | None = Field(description="What raised it, or last made it worse.")
    present: AlarmFinding | None = Field(description="What the data says now; null while nothing evaluates it.")
    acknowledgement: AlarmDeed | None
    shelving: AlarmDeed | None
    shelved_until: Time | None
    advice: str | None
    settings: AlarmSettings

    @classmethod
    def of(cls, alarm: model.Alarm, *, evaluated: bool) -> "AlarmInfo":
        rule, state = alarm.rule, alarm.state
        return cls(
            name=rule.name,
            title=rule.title,
            kind=rule.kind,
            state=state.status,
            active=state.level > 0,
            priority=alarm.priority,
            occurrence=state.occurrence,
            raised=None if state.raised is None else to_datetime(state.raised),
            returned=None if state.returned is None else to_datetime(state.returned),
            cause=AlarmFinding.of(state.cause),
            present=AlarmFinding.of(state.present if evaluated else None),
            acknowledgement=AlarmDeed.of(state.acknowledgement),
            shelving=AlarmDeed.of(state.shelf.deed if state.shelf else None),
            shelved_until=to_datetime(state.shelf.until) if state.shelf else None,
            advice=rule.advice,
            settings=AlarmSettings.model_validate(asdict(rule)),
        )


class Evaluation(BaseModel):
    evaluated: Time | None = Field(description="When a worker last evaluated this plant's alarms.")
    stale: bool = Field(description="No worker evaluates them now, so the states may be out of date.")
    has_been_live: bool = Field(description="False until live data has arrived. Imports raise no alarms.")


class AlarmList(Page[AlarmInfo], Evaluation):
    max_shelving_s: int
    advisory: str = ADVISORY


class PlantAlarms(Evaluation):
    plant: str = Field(examples=["hpms2"])
    name: str
    counts: dict[model.Status, int]
    first: AlarmInfo | None = Field(description="The most pressing alarm that is neither normal nor shelved.")
    webhook_failing: bool


class JournalEntry(BaseModel):
    id: int
    time: Time
    alarm: str = Field(examples=["wall_temperature"])
    title: str
    event: model.Happening
    priority: Priority
    state: model.Status = Field(description="After the event.")
    active: bool
    occurrence: int
    message: str | None = Field(examples=[_MESSAGE])
    evidence: AlarmEvidence | None
    actor: str | None = Field(description="Null for what Heliowatch did itself.")
    note: str | None
    shelved_until: Time | None


class WebhookState(BaseModel):
    """The address and the headers are never shown."""

    configured: bool
    failing: bool = Field(description="A message waits after a failure, or the last one was given up.")
    waiting: int
    waiting_since: Time | None
    attempts: int = Field(description="At the oldest waiting message.")
    next_attempt: Time | None
    error: str | None = Field(examples=["The receiver answered with status 503."])
    last_delivered: Time | None
    given_up: int = Field(description="In the last 7 days.")
    last_given_up: Time | None
    given_up_error: str | None


def _short(note: str) -> str:
    if len(note) > _LONGEST_NOTE:
        raise ValueError(f"expected at most {_LONGEST_NOTE} characters")
    return note


class NewAcknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid") | example(occurrence=1, note="Aim points spread.")

    occurrence: StrictInt = Field(ge=1, lt=2**31, description="That of the alarm as the operator saw it.")
    note: Annotated[Notes, AfterValidator(_short), Field(json_schema_extra={"maxLength": _LONGEST_NOTE})] = ""


class NewShelving(BaseModel):
    model_config = ConfigDict(extra="forbid") | example(duration_s=3600, note="The camera is being cleaned.")

    duration_s: StrictInt = Field(ge=1, le=720 * 3600, description="At most the plant's `max_shelving_s`.")
    note: Reason
