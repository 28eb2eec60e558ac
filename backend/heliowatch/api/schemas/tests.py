"""Named tests: what a client sends, and what a list shows."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field, FiniteFloat, StrictInt, StringConstraints

from heliowatch.analysis.survey import MOST_LEVELS
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.common import Strict, Time, example


def _plain(text: str) -> str:
    if any(unicodedata.category(each) == "Cc" and each not in "\n\r\t" for each in text):
        raise ValueError("expected text without control characters")
    return text


def _one_line(text: str) -> str:
    return " ".join(_plain(text).split())


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=120), AfterValidator(_one_line)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500), AfterValidator(_plain)]
Notes = Annotated[str, StringConstraints(strip_whitespace=True, max_length=10_000), AfterValidator(_plain)]
MinRatio = Annotated[
    Annotated[float, Field(ge=1.25, le=20)] | None,
    Field(description="The least flux ratio of a pair. Null takes the plant file's power_on.min_ratio."),
]


class StatedLevel(Strict):
    """A ready-averaged level, in kg/s, degC, W/m2 and m/s."""

    model_config = example(flow=5.431, t_in=290, t_out=340, flux=350_000, t_amb=10, wind=2, t_wall=380)

    flow: FiniteFloat
    t_in: FiniteFloat
    t_out: FiniteFloat
    flux: FiniteFloat | None = Field(default=None, description="The radiometers' mean, for the power-on method.")
    t_amb: FiniteFloat | None = None
    wind: FiniteFloat | None = None
    t_wall: FiniteFloat | None = Field(default=None, description="The wall's mean, for the semi-analytical method.")


StatedLevels = Annotated[list[StatedLevel], Field(min_length=1, max_length=MOST_LEVELS)]


class LevelTable(Strict):
    levels: StatedLevels
    min_ratio: MinRatio = None


class ReadTable(BaseModel):
    levels: list[StatedLevel]
    notes: list[str] = Field(description="How the file was understood.")


class NewTest(Strict):
    """Give `start` and `end`, at most 31 days apart, or `levels`."""

    model_config = example(name="Cold case", start="2026-06-21T10:00:00Z", end="2026-06-21T12:00:00Z")

    name: Name
    notes: Notes = ""
    start: Instant | None = None
    end: Instant | None = None
    levels: StatedLevels | None = None
    min_ratio: MinRatio = None


class TestEdit(Strict):
    """Fields that are left out stay as they are."""

    model_config = example(notes="Aim points as on 20 June.")

    name: Name | None = None
    notes: Notes | None = None
    start: Instant | None = None
    end: Instant | None = None
    min_ratio: MinRatio = None


class NewExclusion(Strict):
    model_config = example(level="2026-06-21T10:15:00Z", reason="A heliostat was being washed.")

    level: StrictInt | Instant = Field(description="Any time within the level. For a table of levels, its number.")
    paired_with: StrictInt | Instant | None = Field(default=None, description="To exclude only this pair.")
    reason: Reason


class NewSaved(Strict):
    model_config = example(note="As sent to the customer.")

    note: Notes = ""


class Extent(BaseModel):
    """The least and the most among the levels that are not excluded."""

    model_config = example(min=289.8, max=290.3, unit="degC")

    min: float | None
    max: float | None
    unit: str


class TestHeading(BaseModel):
    id: int | None = Field(description="Null for an analysis that is not stored.", examples=[1])
    name: str = Field(examples=["Cold case"])
    notes: str
    start: Time | None = Field(description="Null for a table of levels.")
    end: Time | None
    min_ratio: MinRatio


class TestInfo(TestHeading):
    created: Time
    analysing: bool = Field(description="The range is still being analysed, so the figures here may be behind.")
    levels: int | None = Field(
        description="How many are not excluded; null before the first analysis, or if the test is too large to list.",
        examples=[6],
    )
    exclusions: int
    saved_results: int
    extents: dict[str, Extent] = Field(
        description="Of t_in, t_out, flux (incident, or a trough's ANI), wind, each efficiency, and a trough's power."
    )


class SavedEntry(BaseModel):
    number: int = Field(examples=[1])
    saved: Time
    revision: int = Field(description="Of the plant's configuration.")
    note: str


class Changes(BaseModel):
    """A saved result against the same range and exclusions, analysed with today's data and configuration."""

    changed: bool = Field(description="Whether any level or result would differ.")
    causes: list[str] = Field(description="What differs in the data and the configuration, with or without effect.")
    differences: list[str] = Field(description="What would differ in the result.")
    edits: list[str] = Field(description="How the test itself has been edited since.")
