"""Imports: what is asked for, and what came of it."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from heliowatch.api.schemas.common import Time, example
from heliowatch.errors import HeliowatchError
from heliowatch.importing.mapping import Choice
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.plan import Given
from heliowatch.storage.imports import State


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("expected text without control characters")
    return text


Label = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_printable)]
# With any constraint, pydantic also refuses half a surrogate pair, which no reply could quote.
Text = Annotated[str, Field(max_length=10_000)]


class ColumnMapping(BaseModel):
    model_config = ConfigDict(extra="forbid", **example(column="FT101", tag="flow", unit="t/h"))

    column: Text
    tag: Text | None = Field(description="Null leaves the column out.")
    unit: Annotated[Label, Field(max_length=40)] | None = Field(
        default=None, description="Default: the unit that the file states, or else the tag's."
    )
    file: Text | None = Field(default=None, description="Only for the tables with the same columns as this file.")


class Reading(BaseModel):
    """A column that `mapping` does not name keeps the tag that is remembered for it, or that has its name."""

    model_config = ConfigDict(
        extra="forbid", **example(options={"timezone": "Europe/Madrid"}, mapping=[{"column": "FT101", "tag": "flow"}])
    )

    options: ReadOptions = Field(default=NO_OPTIONS, description="Messages spell `date_order` as --date-order.")
    mapping: list[ColumnMapping] = Field(default=[], max_length=20_000)

    @field_validator("options")
    @classmethod
    def _plain_text(cls, options: ReadOptions) -> ReadOptions:
        for name, value in vars(options).items():
            for each in value if isinstance(value, tuple) else [value]:
                if isinstance(each, str) and not (each.replace("\t", " ").isprintable() and len(each) <= 1000):
                    raise HeliowatchError(f"options.{name}: expected a short text without control characters.")
        return options

    @property
    def given(self) -> list[Given]:
        return [Given(each.column, Choice(each.tag, each.unit), each.file) for each in self.mapping]


class NewImport(Reading):
    model_config = example(upload="9f2c4e0b7a1d4c38b6e5f0a9d8c7b6a5", options={}, mapping=[])

    upload: str


class Counts(BaseModel):
    model_config = example(new=64_800, duplicates=0, conflicts=2)

    new: int = 0
    duplicates: int = Field(default=0, description="Already there with the same value, so not stored again.")
    conflicts: int = Field(default=0, description="Already there with another value, which was kept.")


class Conflict(BaseModel):
    """For a frame, `tag` is null and the values are mean temperatures. A null value is a missing one."""

    file: str = Field(examples=["day1.csv"])
    tag: str | None = Field(examples=["flow"])
    time: Time
    kept: float | None = Field(examples=[5.43])
    dropped: float | None = Field(examples=[5.41])
    unit: str = Field(examples=["kg/s"])
    kept_from: Literal["stored data", "this import"]


class Outcome(BaseModel):
    """As it was when the import finished."""

    samples: Counts = Counts()
    frames: Counts = Counts()
    conflict_examples: list[Conflict] = []


class StoredColumn(BaseModel):
    model_config = example(file="day1.csv", column="FT101", tag="flow", unit="t/h")

    file: str = Field(description="The first of the tables with these columns.")
    column: str
    tag: str
    unit: str | None = Field(description="What its values were taken to be in.")


class Contents(BaseModel):
    tables: list[str] = Field(examples=[["day1.csv"]])
    frame_files: int = Field(examples=[180])
    tags: list[str] = Field(examples=[["flow", "t_in_1", "t_out_1"]])
    options: dict[str, Any] = Field(description="The reading options that were given.")
    mapping: list[StoredColumn]


class Import(BaseModel):
    id: int = Field(examples=[7])
    state: State = Field(description="Its data is there, and all of it, while it is `stored` or `undoing`.")
    progress: float = Field(description="From 0 to 1, while it is running or undoing.", examples=[1.0])
    problem: str | None = Field(description="Why it, or its undo, failed.")
    analysing: bool = Field(description="Whether KPIs of its period are still being computed.")
    created: Time
    start: Time = Field(description="Of the first sample or frame.")
    end: Time = Field(description="Of the last.")
    contents: Contents
    outcome: Outcome | None
