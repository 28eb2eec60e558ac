"""Dated calibration records. Each one holds from its `valid_from` until the next of the same instrument."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Annotated, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from heliowatch.plant.receiver import Camera
from heliowatch.plant.tags import Name, Role, Tag
from heliowatch.plant.toml_file import Section

CAMERA, ABSORPTANCE, EMITTANCE = "camera", "absorptance", "emittance"
COATING = (ABSORPTANCE, EMITTANCE)


def _in_utc(time: datetime) -> datetime:
    if not datetime(1970, 1, 2, tzinfo=UTC) <= time < datetime(2200, 1, 1, tzinfo=UTC):
        raise ValueError("expected a time from 1970-01-02 to 2199")
    return time.astimezone(UTC)


def _one_line(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError("expected one line of text, without control characters")
    return text


Moment = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Line = Annotated[str, Field(max_length=300), AfterValidator(_one_line)]


class InSitu(Section):
    """Marks an outlet thermocouple that was set against the inlet, so that its `u` is that of their difference."""

    at_c: float = Field(ge=-100, le=1000, description="The fluid's temperature during the check.")
    inlet_correction_k: float = Field(description="What the inlet's own records added to its mean at the time.")


class Calibration(Section):
    """True value = gain × reading + offset, in the unit that the tag is logged in (°C for the camera)."""

    instrument: Name = Field(
        description="A tag, `absorptance`, `emittance`, `camera`, or with several cameras `camera.NAME`.",
        examples=["t_out_1"],
    )
    valid_from: Moment
    gain: float = Field(default=1.0, ge=0.1, le=10)
    offset: float = Field(default=0.0, ge=-1e9, le=1e9)
    value: float | None = Field(default=None, gt=0, le=1, description="Of absorptance or emittance.", examples=[None])
    u: float | None = Field(default=None, ge=0, le=1e9, description="Standard uncertainty, in the offset's unit.")
    u_percent: float | None = Field(default=None, ge=0, le=100, description="Standard uncertainty, of the reading.")
    certificate: Line = ""
    due: date | None = Field(default=None, description="The last day before the next calibration is overdue.")
    note: Line = ""
    in_situ: InSitu | None = Field(default=None, examples=[None])

    @property
    def since(self) -> float:
        return self.valid_from.timestamp()

    @property
    def states_u(self) -> bool:
        return self.u is not None or self.u_percent is not None

    @property
    def key(self) -> tuple[float, str]:
        """No two records of a plant have the same, and it puts them in time order."""
        return self.since, self.instrument

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.instrument in COATING:
            if self.value is None or (self.gain, self.offset) != (1, 0):
                raise ValueError(f"expected a value for {self.instrument}, and no gain or offset")
            if (self.u or 0) > 1:
                raise ValueError(f"expected u of at most 1 for {self.instrument}; for a percentage, use u_percent")
        elif self.value is not None:
            raise ValueError(f"expected a gain and an offset for {self.instrument}; only a coating has a value")
        if self.due and self.due < self.valid_from.date():
            raise ValueError("expected a due date that is not before valid_from")
        if self.in_situ and self.u is None:
            raise ValueError("expected u, the uncertainty of the in-situ check")
        return self


def camera_instrument(name: str) -> str:
    return f"{CAMERA}.{name}" if name else CAMERA


def cameras(camera: Camera | None) -> list[str]:
    """Their names as instruments."""
    return [camera_instrument(name) for name in camera.names] if camera else []


def instruments(tags: Mapping[str, Tag], camera: Camera | None, *, coated: bool = True) -> list[str]:
    """What a record can be for. A name that could mean two things is left out."""
    others = [*cameras(camera), *(COATING if coated else ())]
    reserved = {CAMERA, *COATING, *others}
    return [name for name in tags if name not in reserved] + [name for name in others if name not in tags]


def misfit(record: Calibration, tags: Mapping[str, Tag], camera: Camera | None, *, coated: bool = True) -> str | None:
    """Why the record cannot belong to a plant with these instruments."""
    known = instruments(tags, camera, coated=coated)
    if record.instrument not in known:
        return f"expected an instrument out of {', '.join(known)}, got {record.instrument!r}"
    tag = tags.get(record.instrument)
    if record.in_situ and (tag is None or tag.role is not Role.T_OUT):
        return f"expected in_situ only for an outlet thermocouple, got {record.instrument!r}"
    return None


def check_calibrations(
    records: Iterable[Calibration], tags: Mapping[str, Tag], camera: Camera | None, *, coated: bool = True
) -> None:
    seen = set()
    for number, record in enumerate(records, 1):
        if problem := misfit(record, tags, camera, coated=coated):
            raise ValueError(f"calibrations[{number}]: {problem}")
        if record.key in seen:
            raise ValueError(f"calibrations[{number}]: {record.instrument} has another record with this valid_from")
        seen.add(record.key)


def differing_ranges(before: Sequence[Calibration], after: Sequence[Calibration]) -> list[tuple[float, float]]:
    """For each record that only one of the two has, the time from its start to the next record that both have."""
    kept = set(before) & set(after)
    return [
        (
            record.since,
            min((k.since for k in kept if k.instrument == record.instrument and k.key > record.key), default=math.inf),
        )
        for record in set(before) ^ set(after)
    ]
