"""How a finished test's frames cover it, camera by camera."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliowatch.analysis.cameras import is_frozen
from heliowatch.analysis.pace import hold_s, interval_s
from heliowatch.analysis.recording import FrameSeries
from heliowatch.analysis.screening import counts_for_s, latest_index
from heliowatch.arrays import Bools, Floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of


def at_their_own_pace(plant: Plant, frames: FrameSeries) -> FrameSeries:
    """As if they had been read from files: each camera's frames count for as long as their interval calls for."""
    parts = [frames.of_camera(name) for name in sights_of(plant)]
    return FrameSeries.join([replace(p, hold_s=np.maximum(p.hold_s, hold_s(interval_s(p.time)))) for p in parts])


def frame_coverage(plant: Plant, frames: FrameSeries, ends: Floats) -> Iterator[tuple[str, Floats, Floats, Bools]]:
    """For each camera a label, its frames' times and moments, and the seconds in which it saw enough."""
    for name, sight in sights_of(plant).items():
        own = frames.of_camera(name)
        latest = latest_index(own.time, ends, counts_for_s(plant, sight.settings.max_age_s, own.hold_s))
        seen = np.append(own.seen, 0)[latest] >= sight.settings.min_seen_percent / 100
        seen &= ~is_frozen(sight, ends, np.append(own.same_since, np.nan)[latest])
        yield f"IR frames, {name}" if name else "IR frames", own.time, own.moments, seen
