"""Summaries of a stream of samples that take bounded memory, in whatever order the samples come."""

import numpy as np

from heliowatch.arrays import Floats

_MOST_SPANS = 5000
_MOST_KEPT = 1024


class Coverage:
    """The spans of time that hold samples. Pauses up to `gap_s` are bridged, and it grows if spans get too many."""

    def __init__(self, gap_s: float) -> None:
        self.gap_s = gap_s
        self._starts: Floats = np.empty(0)
        self._ends: Floats = np.empty(0)

    @property
    def spans(self) -> list[tuple[float, float]]:
        return list(zip(self._starts.tolist(), self._ends.tolist(), strict=True))

    def add(self, times: Floats) -> None:
        self.add_spans(times, times)

    def add_spans(self, starts: Floats, ends: Floats) -> None:
        if not len(starts):
            return
        starts, ends = np.concatenate([self._starts, starts]), np.concatenate([self._ends, ends])
        order = np.argsort(starts, kind="stable")
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        pauses_s = starts[1:] - ends[:-1]
        if np.count_nonzero(pauses_s > self.gap_s) > _MOST_SPANS:
            self.gap_s = float(np.partition(pauses_s, -_MOST_SPANS)[-_MOST_SPANS])
        breaks = np.flatnonzero(pauses_s > self.gap_s)
        self._starts, self._ends = starts[np.append(0, breaks + 1)], ends[np.append(breaks, -1)]


class Sketch:
    """Every n-th value, with n doubled whenever too many have been kept."""

    def __init__(self) -> None:
        self._kept: Floats = np.empty(0)
        self._stride, self._seen = 1, 0

    def add(self, values: Floats) -> None:
        self._kept = np.concatenate([self._kept, values[-self._seen % self._stride :: self._stride]])
        self._seen += len(values)
        while len(self._kept) > _MOST_KEPT:
            self._kept, self._stride = self._kept[::2].copy(), 2 * self._stride

    def quantile(self, share: float) -> float | None:
        return float(np.quantile(self._kept, share)) if len(self._kept) else None
