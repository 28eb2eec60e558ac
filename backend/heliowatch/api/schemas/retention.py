"""How long a plant's data is kept."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from heliowatch.api.schemas.common import Time, example
from heliowatch.clock import to_datetime
from heliowatch.storage.retention import Kind
from heliowatch.storage.spans import Span

MOST_DAYS = 36_500
MOST_COUNTED = 1_000_000
_Days = Annotated[int, Field(ge=1, le=MOST_DAYS, strict=True)]


class RetentionEdit(BaseModel):
    """Days to keep each kind of data. Null keeps it for ever, and a kind that is left out stays as it is."""

    model_config = ConfigDict(extra="forbid") | example(samples_days=730, frames_days=90)

    samples_days: _Days | None = None
    frames_days: _Days | None = None
    results_days: _Days | None = Field(default=None, description="The per-second KPIs and the receiver's health.")

    @property
    def given(self) -> dict[Kind, int | None]:
        return {Kind(name.removesuffix("_days")): days for name, days in self.model_dump(exclude_unset=True).items()}


class RetentionPeriod(BaseModel):
    start: Time
    end: Time = Field(description="Not included.")

    @classmethod
    def all_of(cls, spans: list[Span]) -> list["RetentionPeriod"]:
        return [cls(start=to_datetime(start), end=to_datetime(end)) for start, end in spans]


class KindRetention(BaseModel):
    keep_days: int | None = Field(description="Null is for ever.")
    due: list[RetentionPeriod] = Field(description="What the worker will remove next.")
    due_rows: int = Field(description=f"Counted up to {MOST_COUNTED:,}.")
    more_rows: bool = Field(description="True if the count stopped at its limit.")
    expired: list[RetentionPeriod] = Field(description="What has been removed.")


class Retention(BaseModel):
    samples: KindRetention
    frames: KindRetention
    results: KindRetention
    protected: list[RetentionPeriod] = Field(
        description="What never expires: tests with their margins, and data that came too late to be analysed."
    )
    final_until: Time | None = Field(description="KPIs, levels and rollups before it are never computed again.")
    waiting: bool = Field(description="True if some of what is due must first be analysed or rolled up.")
    compression: bool = Field(description="Whether the database is of an edition that compresses old rows.")
