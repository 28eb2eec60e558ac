"""The plant file's alarm settings: changes to the default alarms, and alarms of the plant's own."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Literal, Protocol, Self

from pydantic import AfterValidator, Field, model_validator

from heliowatch.plant.tags import Name
from heliowatch.plant.toml_file import Section
from heliowatch.plant.webhook import Webhook

# The analysis lies above the plant file and cannot be asked for these names. A test holds the two together.
MARGIN_ALARMS = (
    "peak_flux",
    "wall_temperature",
    "film_temperature",
    "allowable_flux",
    "reynolds",
    "freezing",
    "thermal_stress",
    "pressure_drop",
)
_TOWER_KPIS = (
    "thermal_power",
    "loss_power_on",
    "efficiency_power_on",
    "loss_power_on_corrected",
    "efficiency_power_on_corrected",
    "loss_semi_analytical",
    "efficiency_semi_analytical",
    "loss_radiative",
    "loss_convective",
    "loss_difference",
)
KPI_NAMES = {"tower": _TOWER_KPIS, "trough": ("thermal_power", "efficiency", "incident_power", "parasitic_power")}
PERFORMANCE_ALARMS = ("methods_disagree", "efficiency_shortfall")
SIGNAL_ALARMS = ("source_stale", "camera_stale", "results_stale", "signal_lost")
DEFAULT_ALARMS = (*MARGIN_ALARMS, *PERFORMANCE_ALARMS, *SIGNAL_ALARMS)


class Priority(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"

    @property
    def rank(self) -> int:
        return list(Priority).index(self)


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("expected one line of text without control characters")
    return text


_Line = Annotated[str, Field(min_length=1, max_length=300), AfterValidator(_printable)]
_Delay = Annotated[float, Field(ge=0, le=86_400)]


class Override(Section):
    """A key that is not given keeps its default."""

    enabled: bool | None = None
    priority: Priority | None = None
    on_delay_s: _Delay | None = None
    off_delay_s: _Delay | None = None
    advice: _Line | None = None
    deadband: float | None = Field(default=None, ge=0)
    raise_at: Literal["near", "passed", "surely_passed"] | None = None
    sure_priority: Priority | None = None
    sure_on_delay_s: _Delay | None = None

    def check_for(self, alarm: str, key: str) -> None:
        unused = [] if alarm in MARGIN_ALARMS else ["raise_at", "sure_priority", "sure_on_delay_s"]
        for name in [*unused, "deadband"] if alarm in SIGNAL_ALARMS else unused:
            if getattr(self, name) is not None:
                raise ValueError(f"{key}.{name}: this alarm has no such setting")
        if self.sure_priority and self.sure_priority.rank < (self.priority or Priority.MEDIUM).rank:
            raise ValueError(f"{key}.sure_priority: expected at least priority, which is medium unless it is given")
        if alarm in PERFORMANCE_ALARMS and (self.deadband or 0) >= 100:
            raise ValueError(f"{key}.deadband: expected less than 100, as it is a percentage of U95")


class Added(Section):
    """Limit and deadband are in the tag's own unit, or in the unit that the API gives the KPI."""

    tag: Name | None = None
    kpi: Name | None = None
    above: float | None = None
    below: float | None = None
    deadband: float = Field(default=0.0, ge=0)
    steady_only: bool = False
    enabled: bool = True
    priority: Priority = Priority.MEDIUM
    on_delay_s: _Delay = 10.0
    off_delay_s: _Delay = 30.0
    title: _Line | None = None
    advice: _Line | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.tag is None) == (self.kpi is None):
            raise ValueError("expected either tag or kpi")
        if (self.above is None) == (self.below is None):
            raise ValueError("expected either above or below; a high and a low limit are two alarms")
        if self.kpi and self.kpi.startswith("efficiency") and max(self.above or 0, self.below or 0, self.deadband) > 2:
            raise ValueError("expected an efficiency as a fraction, such as 0.85")
        return self


class _Plant(Protocol):
    @property
    def kind(self) -> str: ...

    @property
    def tags(self) -> Mapping[str, object]: ...

    @property
    def sources(self) -> Mapping[str, object]: ...


class Alarms(Section):
    max_shelving_h: float = Field(default=12.0, ge=0.25, le=720)
    defaults: dict[Name, Override] = Field(default_factory=dict)
    sources: dict[Name, Override] = Field(default_factory=dict)
    added: dict[Name, Added] = Field(default_factory=dict, max_length=500)
    webhook: Webhook | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, override in self.defaults.items():
            if name not in DEFAULT_ALARMS:
                raise ValueError(f"defaults.{name}: expected one of {', '.join(DEFAULT_ALARMS)}")
            override.check_for(name, f"defaults.{name}")
        for name, override in self.sources.items():
            override.check_for("source_stale", f"sources.{name}")
        if taken := next((name for name in self.added if name.partition(".")[0] in DEFAULT_ALARMS), None):
            raise ValueError(f"added.{taken}: a default alarm has this name; choose another")
        return self

    def check_against(self, plant: _Plant) -> None:
        for name, added in self.added.items():
            if added.tag is not None and added.tag not in plant.tags:
                raise ValueError(f"alarms.added.{name}.tag: expected the name of a tag in [tags], got {added.tag!r}")
            if added.kpi is not None and added.kpi not in (known := KPI_NAMES[plant.kind]):
                raise ValueError(f"alarms.added.{name}.kpi: expected one of {', '.join(known)}, got {added.kpi!r}")
        # A stored revision has no sources to compare with.
        if plant.sources and (unknown := sorted(self.sources.keys() - plant.sources.keys())):
            raise ValueError(f"alarms.sources.{unknown[0]}: expected the name of a source in [sources]")
