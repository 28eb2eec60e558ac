"""What an alarm is, what the data says about it, and the state that it is in. Times are epoch seconds.

These are stored as JSON under their field names, so a field may be added, with a default, but never renamed.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from heliowatch.analysis.health.results import Standing
from heliowatch.plant.alarms import Priority

# A margin's level is the place of its standing here. Other alarms have only levels 0 and 1.
LEVELS = (Standing.CLEAR, Standing.NEAR, Standing.PASSED, Standing.SURELY_PASSED)
SURE = LEVELS.index(Standing.SURELY_PASSED)


class Kind(StrEnum):
    MARGIN = "margin"
    PERFORMANCE = "performance"
    SIGNAL = "signal"
    ADDED = "added"


@dataclass(frozen=True)
class Rule:
    """`condition` says in words when it is raised, and `deadband` is in `deadband_unit`."""

    name: str
    kind: Kind
    title: str
    condition: str
    advice: str | None
    priority: Priority
    on_delay_s: float
    off_delay_s: float
    deadband: float = 0.0
    deadband_unit: str | None = None
    raise_at: Standing | None = None
    sure_priority: Priority | None = None
    sure_on_delay_s: float | None = None


@dataclass(frozen=True)
class Evidence:
    """In the units of the API."""

    value: float
    unit: str
    u: float | None
    limit: float
    standing: Standing | None = None
    panel: int | None = None
    y_m: float | None = None


@dataclass(frozen=True)
class Finding:
    """`level` is the one that the data reaches, or None if it cannot tell. `holds` is the one that it has not left by
    more than the deadband.

    `seen_by` names the instruments behind it that the same quantity could also be computed without, or is None if
    that does not matter. `doubted` are those of them that may be missing something. `seen` is the sum of the cameras'
    shares, and `caveats` are a margin's. `time` is that of the data, and by itself no news.
    """

    message: str
    level: int | None = None
    holds: int = 0
    time: float = field(default=0.0, compare=False)
    evidence: Evidence | None = None
    seen_by: tuple[str, ...] | None = None
    doubted: tuple[str, ...] = ()
    seen: float = 0.0
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Deed:
    time: float
    actor: str
    note: str


@dataclass(frozen=True)
class Shelf:
    deed: Deed
    until: float


@dataclass(frozen=True)
class Delay:
    """An on or off delay that is running. `seen` is when it last ran, and `data_time` None while it is paused.

    `sure_s` is the last part of `counted_s`, for which the limit has been surely passed.
    """

    level: int
    counted_s: float
    seen: float
    data_time: float | None
    sure_s: float = 0.0


class Status(StrEnum):
    """The states of ISA-18.2, the most pressing first."""

    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED_UNACKNOWLEDGED = "returned_unacknowledged"
    SHELVED = "shelved"
    NORMAL = "normal"


@dataclass(frozen=True)
class State:
    """`occurrence` counts the calls for attention. `cause` made the last of them, and `present` is the newest word."""

    level: int = 0
    occurrence: int = 0
    unacknowledged: bool = False
    raised: float | None = None
    returned: float | None = None
    cause: Finding | None = None
    present: Finding | None = None
    acknowledgement: Deed | None = None
    shelf: Shelf | None = None
    delay: Delay | None = None

    @property
    def status(self) -> Status:
        if self.shelf:
            return Status.SHELVED
        if self.level:
            return Status.UNACKNOWLEDGED if self.unacknowledged else Status.ACKNOWLEDGED
        return Status.RETURNED_UNACKNOWLEDGED if self.unacknowledged else Status.NORMAL


@dataclass(frozen=True)
class Alarm:
    rule: Rule
    state: State = State()

    @property
    def priority(self) -> Priority:
        """That of the worst that nobody has acknowledged, even if it has eased since."""
        state = self.state
        unseen = state.cause.level if state.cause and state.unacknowledged else None
        sure = SURE in (state.level, unseen)
        return self.rule.sure_priority if sure and self.rule.sure_priority else self.rule.priority

    @property
    def urgency(self) -> tuple[int, int, float]:
        """Sorts the most pressing first."""
        status = self.state.status
        if status is Status.NORMAL:
            return list(Status).index(status), 0, 0.0
        return list(Status).index(status), -self.priority.rank, -(self.state.raised or 0.0)


class Happening(StrEnum):
    RAISED = "raised"
    ESCALATED = "escalated"
    EASED = "eased"
    RETURNED = "returned"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"
    SHELVING_EXPIRED = "shelving_expired"
    REMOVED = "removed"


@dataclass(frozen=True)
class Event:
    """`alarm` is as the event left it. `priority` is the higher of those before and after."""

    time: float
    happening: Happening
    alarm: Alarm
    priority: Priority
    finding: Finding | None
    actor: str | None = None
    note: str | None = None
