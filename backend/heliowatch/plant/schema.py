"""The plant file as a whole, and the checks that span its tables."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from heliowatch.physics.fluids import FLUIDS, Fluid
from heliowatch.plant.alarms import Alarms
from heliowatch.plant.calibration import Calibration, check_calibrations
from heliowatch.plant.limits import Limits
from heliowatch.plant.methods import Averaging, PowerOn, StatedUncertainty, Steadiness
from heliowatch.plant.receiver import Camera, Receiver, check_views
from heliowatch.plant.sources import SourceSettings, check_sources
from heliowatch.plant.tags import Name, Role, Tag
from heliowatch.plant.toml_file import Section
from heliowatch.plant.tubes import Tubes

_FOR_RADIOMETERS = ("flux_ratio_percent", "radiometer_offset_kw_m2")
_FOR_WALL = ("emittance_percent", "area_percent", "t_amb_k", "convection_percent")


def check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as 'UTC' or 'Europe/Madrid', got {name!r}") from None
    return name


class Site(Section):
    timezone: Annotated[str, AfterValidator(check_timezone)] = "UTC"


class Loop(Section):
    fluid: Literal["solar_salt"]
    flowmeter_at: Literal["inlet", "outlet"] = "inlet"

    @property
    def properties(self) -> Fluid:
        return FLUIDS[self.fluid]


class Plant(Section):
    format: Literal[1]
    id: Name
    name: str = Field(min_length=1, max_length=200)
    simulated: bool = False
    site: Site = Site()
    loop: Loop
    receiver: Receiver
    tubes: Tubes | None = None
    limits: Limits | None = None
    camera: Camera | None = None
    uncertainty: StatedUncertainty
    averaging: Averaging = Averaging()
    steady: Steadiness = Steadiness()
    power_on: PowerOn = PowerOn()
    alarms: Alarms = Alarms()
    tags: dict[Name, Tag]
    calibrations: tuple[Calibration, ...] = ()
    sources: dict[Name, SourceSettings] = Field(default_factory=dict)

    @property
    def kind(self) -> Literal["tower", "trough"]:
        return "tower"

    def tags_for(self, role: Role) -> list[str]:
        return [name for name, tag in self.tags.items() if tag.role is role]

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
        return self.tags[self.tags_for(Role.FLOW)[0]].max_age_s

    @property
    def longest_hold_s(self) -> float:
        """How long after its own time a sample or frame can still count."""
        ages_s = [self.tags[name].max_age_s for name in self.measuring_tags]
        return max(*ages_s, self.camera.max_age_s if self.camera else 0, self.steady.duration_s / 2)

    @model_validator(mode="after")
    def _check_tags(self) -> Self:
        for role in (Role.FLOW, Role.T_IN, Role.T_OUT, *([Role.T_AMB] if self.measures_wall else [])):
            if not self.tags_for(role):
                raise ValueError(f'tags: expected a tag with role = "{role}"')
        if len(flows := self.tags_for(Role.FLOW)) > 1:
            raise ValueError(f'tags: expected one tag with role = "flow", got {", ".join(flows)}')
        if self.measures_wall and self.receiver.fixed_convection_w_m2k is None and not self.tags_for(Role.WIND):
            raise ValueError('tags: expected a tag with role = "wind", or receiver.fixed_convection_w_m2k')
        width_m, height_m = self.receiver.width_m, self.receiver.height_m
        for name, tag in self.tags.items():
            if tag.position_m and not (0 <= tag.position_m[0] <= width_m and 0 <= tag.position_m[1] <= height_m):
                raise ValueError(f"tags.{name}.position_m: expected [x, y] from [0, 0] to [{width_m:g}, {height_m:g}]")
            if tag.role in (Role.FLOW, Role.T_IN, Role.T_OUT, Role.FLUX) and tag.max_age_s > self.steady.duration_s / 2:
                raise ValueError(
                    f"tags.{name}.max_age_s: expected at most half of steady.duration_s ({self.steady.duration_s} s), "
                    "or one held sample could pass for a steady period"
                )
        return self

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        stated, wall_tags = self.uncertainty, self.tags_for(Role.T_WALL)
        needed = [
            *(_FOR_RADIOMETERS if self.tags_for(Role.FLUX) else ()),
            *(_FOR_WALL if self.measures_wall else ()),
            *(["ir_temperature_k"] if self.camera else []),
            *(["wall_temperature_k"] if wall_tags else []),
        ]
        if missing := [f"uncertainty.{key}" for key in needed if getattr(stated, key) is None]:
            raise ValueError(
                f"{', '.join(missing)}: required, because the plant has radiometers or a camera"
                + (" or wall thermocouples" if wall_tags else "")
            )
        if wall_tags and self.camera and (stated.wall_temperature_k or 0) < (stated.ir_temperature_k or 0):
            raise ValueError(
                "uncertainty.wall_temperature_k: expected at least ir_temperature_k, because a few thermocouples "
                "know the irradiated face less well than the camera that they stand in for"
            )
        if self.averaging.window_s > self.steady.duration_s:
            raise ValueError(
                f"averaging.window_s: expected at most steady.duration_s ({self.steady.duration_s} s), "
                "so that a value called steady holds only steady data"
            )
        if self.steady.max_level_s < 2 * self.steady.duration_s:
            raise ValueError("steady.max_level_s: expected at least twice steady.duration_s")
        return self

    @model_validator(mode="after")
    def _check_views(self) -> Self:
        check_views(self.camera, self.receiver)
        return self

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        check_sources(self.sources, self.tags, self.camera)
        return self

    @model_validator(mode="after")
    def _check_calibrations(self) -> Self:
        check_calibrations(self.calibrations, self.tags, self.camera)
        return self
