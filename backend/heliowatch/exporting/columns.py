"""What an export is asked to hold, and the columns that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

from heliowatch.analysis.kpis import KPIS, kpi_names
from heliowatch.arrays import Ints
from heliowatch.clock import to_datetime
from heliowatch.storage.kpis import STEADY
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.rollups import Subject

VALUE, REASON = "", "reason"
# Whose column it is, of which name, and which of its parts.
Key: TypeAlias = tuple[Subject, str, str]


@dataclass(frozen=True)
class Field:
    """A column of numbers, or of text if it has no unit."""

    key: Key
    name: str
    unit: str | None

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


@dataclass(frozen=True)
class Block:
    """Consecutive rows. A missing number is NaN, and a missing text None."""

    time_us: Ints
    columns: dict[Key, NDArray[Any]]


@dataclass(frozen=True)
class Export:
    """From `start` up to `end`: in buckets of `step_s`, or without it a row for each time that has any value."""

    stored: StoredPlant
    tags: Sequence[str]
    kpis: Sequence[str]
    start: float
    end: float
    step_s: int | None
    now: float

    @property
    def buckets(self) -> range:
        """Their starts, which are whole multiples of the step in UTC."""
        assert self.step_s
        return range(self.step_s * math.floor(self.start / self.step_s), math.ceil(self.end), self.step_s)

    @property
    def fields(self) -> list[Field]:
        """The columns after the time. No name holds a space, so `flow min` cannot be another tag's."""
        fields = []
        for name in self.tags:
            label = f"tag {name}" if name in (*kpi_names(self.stored.plant), STEADY, "time") else name
            fields += self._fields(Subject.TAGS, name, label, self.stored.plant.tags[name].reported_unit, ())
        for name in self.kpis:
            fields += self._fields(Subject.KPIS, name, name, KPIS[name].unit, ("u", "U95"))
        return [*fields, Field((Subject.KPIS, STEADY, VALUE), STEADY, "1")] if self.kpis else fields

    def _fields(self, subject: Subject, name: str, label: str, unit: str, uncertainties: Sequence[str]) -> list[Field]:
        units: dict[str, str | None] = dict.fromkeys((VALUE, *uncertainties), unit)
        if self.step_s:
            units |= {"min": unit, "max": unit, "coverage": "1"}
        units[REASON] = None
        return [Field((subject, name, part), f"{label} {part}".strip(), unit) for part, unit in units.items()]

    @property
    def file_stem(self) -> str:
        return "_".join([self.stored.id, *(f"{to_datetime(time):%Y%m%dT%H%M%SZ}" for time in (self.start, self.end))])

    @property
    def description(self) -> str:
        rows = f"Means over {self.step_s} s from each row's time." if self.step_s else "Values as recorded."
        return f"Heliowatch, plant {self.stored.id}, revision {self.stored.revision}. {rows} U95 = 2u."
