"""Statistics of buckets of time, in a form that adds up: any bucket is exactly the sum of its parts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heliowatch.arrays import Floats, Ints, floats

# The first four add up. Of the others the least or greatest is kept, and NaN stands for none.
MEASURES = ("seconds", "weight", "total", "total_u", "low", "high", "reason")


@dataclass(frozen=True)
class Sums:
    """One row per bucket, and a column for each of `MEASURES`.

    `seconds` had a value. `total` and `total_u` are the weighted sums of the value and of its standard uncertainty.
    The `weight` is time, or for an efficiency the incident energy. `reason` is the number of a stored text.
    """

    table: Floats

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.tile([0, 0, 0, 0, np.nan, np.nan, np.nan], (count, 1)))

    @classmethod
    def of(cls, count: int, **measures: Floats) -> Self:
        """A sum that is NaN counts as nothing."""
        table = cls.empty(count).table
        for name, values in measures.items():
            table[:, MEASURES.index(name)] = values
        table[:, :4] = np.nan_to_num(table[:, :4])
        return cls(table)

    def add(self, buckets: Ints, parts: "Sums") -> None:
        """Adds each of the parts to the bucket with that index."""
        for column, combine in enumerate((np.add,) * 4 + (np.fmin, np.fmax, np.fmax)):
            combine.at(self.table[:, column], buckets, parts.table[:, column])

    def __getitem__(self, measure: str) -> Floats:
        return self.table[:, MEASURES.index(measure)]

    @property
    def mean(self) -> Floats:
        return self._weighted("total")

    @property
    def u(self) -> Floats:
        """The errors that matter are shared between seconds, so a bucket's uncertainty is their mean, not less."""
        return self._weighted("total_u")

    def _weighted(self, measure: str) -> Floats:
        return floats(self[measure] / np.where(self["weight"] != 0, self["weight"], np.nan))
