"""Uploaded files, and the preview of what importing them would store."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import Time, example
from heliowatch.arrays import optional
from heliowatch.clock import to_datetime
from heliowatch.importing import plan, staging
from heliowatch.importing.assignments import Assignment, units_for
from heliowatch.importing.frames import usual_shape
from heliowatch.importing.mapping import Basis
from heliowatch.importing.model import Layout
from heliowatch.importing.options import ReadOptions
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.storage import uploads

_MOST_GAPS = 20
_MOST_PROBLEMS = 100


class Limits(BaseModel):
    file_bytes: int = Field(default=staging.MOST_FILE_BYTES, description="Before and after decompression.")
    upload_bytes: int = staging.MOST_UPLOAD_BYTES
    files: int = staging.MOST_FILES
    kept_s: int = Field(default=staging.KEPT_S, description="An upload that is not used for this long is discarded.")


class UploadedFile(BaseModel):
    model_config = example(name="day1.csv", bytes=1_250_000)

    name: str
    bytes: int


class Upload(BaseModel):
    id: str = Field(examples=["9f2c4e0b7a1d4c38b6e5f0a9d8c7b6a5"])
    files: int
    bytes: int
    reading: float | None = Field(description="From 0 to 1 while a preview is reading the files, and otherwise null.")
    importing: bool
    limits: Limits

    @classmethod
    def of(cls, upload_id: str, state: uploads.State) -> "Upload":
        return cls(id=upload_id, **vars(state), limits=Limits())


class Gap(BaseModel):
    start: Time
    end: Time


class Period(BaseModel):
    start: Time
    end: Time
    gap_count: int
    gaps: list[Gap] = Field(description=f"The {_MOST_GAPS} longest times without any good value, in time order.")

    @classmethod
    def of(cls, first: float, last: float, spans: Sequence[tuple[float, float]]) -> "Period":
        gaps = sorted(((a[1], b[0]) for a, b in pairwise(spans)), key=lambda gap: gap[0] - gap[1])
        longest = [Gap(start=to_datetime(start), end=to_datetime(end)) for start, end in sorted(gaps[:_MOST_GAPS])]
        return cls(start=to_datetime(first), end=to_datetime(last), gap_count=len(gaps), gaps=longest)


class Column(BaseModel):
    """The figures are over good values, as the file has them."""

    name: str = Field(examples=["FT101 [t/h]"])
    stated_unit: str | None = Field(examples=["t/h"])
    n: int
    missing: int
    mean: float | None
    min: float | None
    max: float | None
    interval_s: float | None = Field(description="The median time between samples.")
    tag: str | None = Field(examples=["flow"])
    basis: Basis | None = Field(
        description="Where the tag comes from. An import takes a `guess` only once it is given."
    )
    unit: str | None = Field(description="What the values are taken to be in.", examples=["t/h"])
    chosen_unit: str | None = Field(description="The unit, if it was given or remembered.")
    likely_unit: str | None = Field(description="One in which implausible values would be plausible.")
    warning: str | None

    @classmethod
    def of(cls, same: Sequence[Assignment]) -> "Column":
        """From the same column of several tables."""
        first, figures = same[0], [each.column.figures for each in same]
        n = sum(each.n for each in figures)
        return cls(
            name=first.column.info.name,
            stated_unit=first.column.info.unit,
            n=n,
            missing=sum(each.column.missing for each in same),
            mean=optional(sum(each.total for each in figures) / n) if n else None,
            min=min((each.min for each in figures if each.min is not None), default=None),
            max=max((each.max for each in figures if each.max is not None), default=None),
            interval_s=round(max(each.column.interval_s for each in same), 6) or None,
            tag=first.match.tag,
            basis=first.match.basis,
            unit=first.unit,
            chosen_unit=first.match.unit,
            likely_unit=next(filter(None, (each.likely_unit for each in same)), None),
            warning=next(filter(None, (each.warning for each in same)), None),
        )


class TableFile(BaseModel):
    name: str
    rows: int
    layout: Layout


class Tables(BaseModel):
    """The files that have the same columns, and so share a mapping."""

    files: list[TableFile]
    period: Period
    columns: list[Column]

    @classmethod
    def of(cls, group: Sequence[plan.PlannedTable]) -> "Tables":
        by_name: dict[str, list[Assignment]] = {}
        for each in (each for table in group for each in table.assignments):
            by_name.setdefault(each.column.info.name, []).append(each)
        first, last = min(each.survey.first for each in group), max(each.survey.last for each in group)
        return cls(
            files=[TableFile(name=each.file.name, rows=each.survey.rows, layout=each.survey.layout) for each in group],
            period=Period.of(first, last, plan.joint_spans(group)),
            columns=[Column.of(same) for same in by_name.values()],
        )


class Frames(BaseModel):
    count: int
    shape: tuple[int, int] = Field(description="Rows and columns of most of them.", examples=[[480, 640]])
    period: Period
    interval_s: float | None
    mean: float = Field(description="In degC.", examples=[381.0])
    max: float = Field(description="In degC.", examples=[421.5])
    cameras: dict[str, int] = Field(default={}, description="How many are from each, if the plant has several.")

    @classmethod
    def of(cls, planned: plan.Plan) -> "Frames":
        found = [frame for _, frame in planned.frames]
        return cls(
            count=len(found),
            shape=usual_shape(frame.shape for frame in found),
            period=Period.of(found[0].time, found[-1].time, planned.frame_spans),
            interval_s=planned.frame_interval_s or None,
            mean=sum(frame.mean_k for frame in found) / len(found) - ZERO_CELSIUS_K,
            max=max(frame.max_k for frame in found) - ZERO_CELSIUS_K,
            cameras=Counter(sorted(frame.camera for frame in found if frame.camera)),
        )


class Obstacle(BaseModel):
    message: str = Field(examples=["day1.csv: Line 2 has '01/07/2026' … Give --date-order dmy or --date-order mdy."])
    file: str | None
    column: str | None
    options: list[str] = Field(description="The reading options that may settle it.", examples=[["date_order"]])

    @classmethod
    def of(cls, problem: plan.Problem) -> "Obstacle":
        named = (name.replace("-", "_") for name in re.findall("--([a-z-]+)", problem.message))
        options = [name for name in dict.fromkeys(named) if name in {field.name for field in fields(ReadOptions)}]
        return cls(message=problem.message, file=problem.file, column=problem.column, options=options)


class TagChoice(BaseModel):
    model_config = example(name="flow", units=["kg/s", "t/h", "kg/h"])

    name: str
    units: list[str] = Field(description="The tag's own, then usual ones that can be converted to it.")


class Preview(BaseModel):
    ready: bool = Field(description="False while there are problems. Warnings do not prevent an import.")
    problem_count: int
    problems: list[Obstacle] = Field(description=f"The first {_MOST_PROBLEMS}.")
    warnings: list[str]
    tables: list[Tables]
    frames: Frames | None
    tags: list[TagChoice] = Field(description="What a column can be mapped to.")

    @classmethod
    def of(cls, plant: Plant, planned: plan.Plan, warnings: list[str]) -> "Preview":
        return cls(
            ready=not planned.problems,
            problem_count=len(planned.problems),
            problems=[Obstacle.of(problem) for problem in planned.problems[:_MOST_PROBLEMS]],
            warnings=warnings,
            tables=[Tables.of(group) for group in planned.groups.values()],
            frames=Frames.of(planned) if planned.frames else None,
            tags=[TagChoice(name=name, units=units_for(tag)) for name, tag in plant.tags.items()],
        )
