"""The plant file as a whole."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, ConfigDict, Field, ValidationInfo, model_validator

from heliowatch.errors import HeliowatchError
from heliowatch.plant import checks
from heliowatch.plant.alarms import Alarms
from heliowatch.plant.calibration import Calibration, check_calibrations
from heliowatch.plant.field import Runs, SolarField
from heliowatch.plant.limits import Limits
from heliowatch.plant.loop import Loop
from heliowatch.plant.methods import Averaging, PowerOn, StatedUncertainty, Steadiness
from heliowatch.plant.receiver import Camera, Receiver, check_views
from heliowatch.plant.sources import SourceSettings, check_sources
from heliowatch.plant.tags import FLUID_ROLES, SUMMED_ROLES, Name, Role, Tag
from heliowatch.plant.toml_file import Section
from heliowatch.plant.tubes import Tubes

Kind = Literal["tower", "trough"]
_KINDS = {"tower": "a tower receiver", "trough": "a trough field"}
# Tables that the code reads through a property of the same name.
_STATED = {"receiver": "stated_receiver", "steady": "stated_steady"}


def check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as 'UTC' or 'Europe/Madrid', got {name!r}") from None
    return name


class Site(Section):
    timezone: Annotated[str, AfterValidator(check_timezone)] = "UTC"
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    latitude_deg: float | None = Field(default=None, ge=-90, le=90)
    longitude_deg: float | None = Field(default=None, ge=-180, le=180)
    altitude_m: float = Field(default=0.0, ge=-500, le=6000)


class Plant(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    format: Literal[1]
    id: Name
    name: str = Field(min_length=1, max_length=200)
    kind: Kind = "tower"
    simulated: bool = False
    site: Site = Site()
    loop: Loop
    stated_receiver: Receiver | None = Field(default=None, alias="receiver")
    field: SolarField | None = None
    tubes: Tubes | None = None
    limits: Limits | None = None
    camera: Camera | None = None
    uncertainty: StatedUncertainty
    averaging: Averaging = Averaging()
    stated_steady: Steadiness = Field(default=Steadiness(), alias="steady")
    power_on: PowerOn = PowerOn()
    runs: Runs = Runs()
    alarms: Alarms = Alarms()
    tags: dict[Name, Tag]
    calibrations: tuple[Calibration, ...] = ()
    sources: dict[Name, SourceSettings] = Field(default_factory=dict)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Takes the keys of the plant file. Pydantic would let a property hide the new table."""
        return super().model_copy(update={_STATED.get(key, key): new for key, new in (update or {}).items()}, deep=deep)

    def require(self, kind: Kind, what: str = "This") -> None:
        """Refuses what applies only to the other kind of plant."""
        if self.kind != kind:
            raise HeliowatchError(f"{what} applies only to {_KINDS[kind]}, and {self.id} is {_KINDS[self.kind]}.")

    @property
    def receiver(self) -> Receiver:
        self.require("tower")
        assert self.stated_receiver is not None
        return self.stated_receiver

    @property
    def solar_field(self) -> SolarField:
        self.require("trough")
        assert self.field is not None
        return self.field

    @property
    def steady(self) -> Steadiness:
        """For a trough only its two lengths hold, and they take in the pre-test period."""
        return self.runs.as_steadiness if self.field else self.stated_steady

    @property
    def period_s(self) -> int:
        """The length over which scatter and drift are judged."""
        return self.runs.duration_s if self.field else self.steady.duration_s

    @property
    def judged_roles(self) -> tuple[Role, ...]:
        return (*FLUID_ROLES, Role.DNI if self.field else Role.FLUX)

    @property
    def knows_sun(self) -> bool:
        """Whether the incidence angle can be computed."""
        site = self.site
        return None not in (site.latitude_deg, site.longitude_deg, self.field and self.field.axis_azimuth_deg)

    @property
    def circuits(self) -> tuple[str, ...]:
        """The flow paths, subfields or trains that are measured apart; none if one meter takes the whole flow."""
        named = dict.fromkeys(tag.circuit for tag in self.tags.values() if tag.circuit and tag.role in FLUID_ROLES)
        return tuple(self.tubes.routes if self.tubes and named else named)

    def tags_for(self, role: Role) -> list[str]:
        return [name for name, tag in self.tags.items() if tag.role is role]

    def groups(self, role: Role) -> list[list[str]]:
        """The role's tags, with those together that measure the same thing and so can stand in for each other."""
        together: dict[str | None, list[str]] = {}
        for name in self.tags_for(role):
            key = name if role in SUMMED_ROLES else self.tags[name].circuit if role in FLUID_ROLES else None
            together.setdefault(key, []).append(name)
        return list(together.values())

    def lacking(self, names: Collection[str]) -> list[str] | None:
        """Tags of which one is needed for any result, if none is among these."""
        roles = [*FLUID_ROLES]
        if self.field:
            roles += [Role.DNI, Role.TRACKING, *([] if self.knows_sun else [Role.INCIDENCE])]
        return next((group for role in roles for group in self.groups(role) if set(group).isdisjoint(names)), None)

    def narrowed(self, names: Collection[str]) -> Self:
        """Without the other tags, given that none is `lacking`. Those that add up stay, so no part passes for all."""
        tags = {name: tag for name, tag in self.tags.items() if name in names or tag.role in SUMMED_ROLES}
        return self.model_copy(update={"tags": tags})

    def records_of(self, instrument: str) -> list[Calibration]:
        """In time order."""
        return sorted((r for r in self.calibrations if r.instrument == instrument), key=lambda record: record.since)

    @property
    def measures_wall(self) -> bool:
        return self.camera is not None or bool(self.tags_for(Role.T_WALL))

    @property
    def measuring_tags(self) -> list[str]:
        """The tags that the analysis reads."""
        return [name for name, tag in self.tags.items() if tag.role is not Role.OTHER]

    @property
    def stale_after_s(self) -> float:
        """The age at which a result stops counting as live: that of the flow, which every KPI's window follows."""
        return min(self.tags[name].max_age_s for name in self.tags_for(Role.FLOW))

    @property
    def longest_hold_s(self) -> float:
        """How long after its own time a sample or frame can still count."""
        ages_s = [self.tags[name].max_age_s for name in self.measuring_tags]
        return max(*ages_s, self.camera.longest_age_s if self.camera else 0, self.period_s / 2)

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        checks.check_kind(self)
        checks.check_tags(self)
        checks.check_circuits(self)
        (checks.check_trough if self.field else checks.check_tower)(self)
        # A revision that was stored, as JSON, before these were checked must still be read in order to be replaced.
        if self.tubes and info.mode != "json":
            checks.check_tubes(self, self.tubes.outer_diameter_m)
        check_views(self.camera, self.stated_receiver)
        check_sources(self.sources, self.tags, self.camera)
        check_calibrations(self.calibrations, self.tags, self.camera, coated=self.kind == "tower")
        self.alarms.check_against(self)
        return self
