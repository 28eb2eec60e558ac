"""An engineer's decisions to leave a level or a pair out of a test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.levels import Level
from heliowatch.arrays import Bools


@dataclass(frozen=True)
class Exclusion:
    """`spans` holds the first and last second of one level, or of the two of a pair, as they were when excluded.

    It holds for whichever levels overlap them now, so it outlasts a recomputation that moves, splits or joins levels.
    """

    id: int
    spans: tuple[tuple[int, int], ...]
    reason: str
    created: float

    @property
    def is_pair(self) -> bool:
        return len(self.spans) == 2

    def levels(self, levels: Sequence[Level]) -> Bools:
        """The levels that it takes out."""
        return _overlapping(levels, self.spans[0]) & (not self.is_pair)

    def pairs(self, levels: Sequence[Level]) -> Bools:
        """The pairs that it takes out, either way round."""
        marked = np.outer(_overlapping(levels, self.spans[0]), _overlapping(levels, self.spans[-1])) & self.is_pair
        return marked | marked.T


def _overlapping(levels: Sequence[Level], span: tuple[int, int]) -> Bools:
    return np.array([level.start <= span[1] and span[0] <= level.end for level in levels], dtype=bool)
