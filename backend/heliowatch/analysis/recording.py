"""Raw data as the analysis receives it, whether from the database or from files. Times are epoch seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any

import numpy as np

from heliowatch.arrays import Floats, Ints, Real, Texts
from heliowatch.plant.receiver import SOLE_CAMERA

LONGEST_HOLD_S = 5400


class Quality(IntEnum):
    """The numbers are stored in the database, so they never change. Codes from 10 up mean that there is no value."""

    GOOD = 0
    BAD = 10
    UNKNOWN_ADDRESS = 11
    NOT_A_NUMBER = 12
    FROZEN = 13
    LINK_DOWN = 14
    # Found on reading, never stored.
    STALE = 20
    OUT_OF_RANGE = 21
    STUCK = 22
    SPIKE = 23
    DISAGREES = 24


@dataclass(frozen=True)
class Series:
    """One tag's samples in time order and in the tag's own unit. A value is NaN unless its quality is good.

    `hold_s` lets the samples of a slow log count for longer than their tag's maximum age.
    """

    time: Floats = field(default_factory=lambda: np.empty(0))
    value: Floats = field(default_factory=lambda: np.empty(0))
    quality: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    hold_s: Real = 0.0

    @classmethod
    def of(cls, time: Floats, value: Floats) -> "Series":
        good = np.isfinite(value)
        return cls(time, np.where(good, value, np.nan), np.where(good, Quality.GOOD, Quality.NOT_A_NUMBER))


@dataclass(frozen=True)
class FrameSeries:
    """Reduced IR frames in time order: `wall_moments` of each, and the share of its pixels that was seen.

    That share is NaN for a frame that was reduced with other camera settings than the present ones. With several
    cameras, both are of the part of the face that the frame's `camera` answers for. `same_since` is NaN unless a live
    frame repeats the picture before it, and then a time at which that picture had already come.
    """

    time: Floats = field(default_factory=lambda: np.empty(0))
    moments: Floats = field(default_factory=lambda: np.empty((0, 4)))
    seen: Floats = field(default_factory=lambda: np.empty(0))
    hold_s: Real = 0.0
    camera: Texts | str = SOLE_CAMERA
    same_since: Real = np.nan

    def of_camera(self, name: str) -> "FrameSeries":
        own = self._each("camera") == name
        return FrameSeries(*(self._each(each.name)[own] for each in fields(self)))

    @classmethod
    def join(cls, parts: Sequence["FrameSeries"]) -> "FrameSeries":
        if not parts:
            return cls()
        order = np.argsort(np.concatenate([part.time for part in parts]), kind="stable")
        return cls(*(np.concatenate([part._each(each.name) for part in parts])[order] for each in fields(cls)))

    def _each(self, name: str) -> Any:
        """A field with an element for each frame, even where one value stands for all."""
        values = getattr(self, name)
        return values if np.ndim(values) else np.full(len(self.time), values, object if name == "camera" else float)


@dataclass(frozen=True)
class Recording:
    tags: Mapping[str, Series]
    frames: FrameSeries = field(default_factory=FrameSeries)
