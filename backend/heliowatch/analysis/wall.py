"""The wall temperature in each second: from the camera's frames, or else from thermocouples on the tubes."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.calibrating import corrected_moments
from heliowatch.analysis.recording import FrameSeries, Recording
from heliowatch.analysis.redundancy import mean_of_present, vote
from heliowatch.analysis.screening import counts_for_s, latest_index
from heliowatch.arrays import Floats, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

# No liquid-cooled wall runs this far above its fluid on average, but one read in kelvin appears to.
_MOST_EXCESS_K = 270.0
_MOST_DEFICIT_K = 100.0
_MOST_COLD_SHARE = 0.01
NO_WALL_INSTRUMENT = (
    'The plant file has no [camera] and no tag with role = "t_wall", and this method needs wall temperatures.'
)


@dataclass(frozen=True)
class WallSeconds:
    """`seen` is the share that the camera saw, and `from_tags` is 1 where thermocouples stand in for it."""

    time: Floats
    moments: Floats
    seen: Floats
    from_tags: Floats
    why_not: Texts


def wall_seconds(plant: Plant, recording: Recording, ends: Floats, t_in_k: Floats, t_out_k: Floats) -> WallSeconds:
    """The fluid's temperatures are NaN where nothing flows or they are not known."""
    camera = from_camera(plant, recording.frames, ends, t_in_k, t_out_k)
    if not plant.tags_for(Role.T_WALL):
        return camera
    bank = vote(plant, recording, Role.T_WALL, ends)
    moments = np.column_stack([mean_of_present(bank.readings**power) for power in range(1, 5)])
    excess_k = moments[:, 0] - (t_in_k + t_out_k) / 2
    no_tags = reasons.first(
        bank.why_not,
        reasons.when(excess_k > _MOST_EXCESS_K, "The wall thermocouples read far hotter than the fluid. Check them."),
        reasons.when(excess_k < -_MOST_DEFICIT_K, "The wall thermocouples read far colder than the fluid. Check them."),
    )
    stand_in = reasons.given(camera.why_not) & ~(reasons.given(no_tags) & (plant.camera is not None))
    return WallSeconds(
        time=np.where(stand_in, ends, camera.time),
        moments=np.where(stand_in[:, None], moments, camera.moments),
        seen=np.where(stand_in, 0.0, camera.seen),
        from_tags=floats(stand_in),
        why_not=np.where(stand_in, no_tags, camera.why_not),
    )


def from_camera(plant: Plant, frames: FrameSeries, ends: Floats, t_in_k: Floats, t_out_k: Floats) -> WallSeconds:
    camera, count = plant.camera, len(ends)
    if camera is None:
        absent, why = np.full(count, np.nan), reasons.always(count, NO_WALL_INSTRUMENT)
        return WallSeconds(absent, np.full((count, 4), np.nan), absent, np.zeros(count), why)
    index = latest_index(frames.time, ends, counts_for_s(plant, camera.max_age_s, frames.hold_s))
    seen = np.append(frames.seen, np.nan)[index]
    moments = np.vstack([corrected_moments(plant, frames.time, frames.moments), np.full(4, np.nan)])[index]
    mean_k, spread_k = moments[:, 0], np.sqrt(np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0))
    excess_k, (cold_k, cold_share) = mean_k - (t_in_k + t_out_k) / 2, _cold_part(moments, spread_k)
    hottest_c = plant.loop.properties.range_c[1] + _MOST_EXCESS_K
    mean_c = mean_k - ZERO_CELSIUS_K
    why = reasons.first(
        reasons.when(
            index < 0, f"No IR frame in the last {reasons.duration(camera.max_age_s)}. Check the camera's export."
        ),
        reasons.when(np.isnan(seen), "The camera's settings changed, and this frame waits to be reduced again."),
        reasons.when(seen == 0, "The IR frame does not fit the camera's shape, region or range in the plant file."),
        reasons.when(
            seen < camera.min_seen_percent / 100,
            f"The camera sees less than {camera.min_seen_percent:g} % of the aperture. Check its view and its range.",
        ),
        reasons.when(excess_k > _MOST_EXCESS_K, "The IR frame is far hotter than the fluid. Is it in kelvin?"),
        reasons.when(excess_k < -_MOST_DEFICIT_K, "The IR frame is far colder than the fluid. Check the camera."),
        reasons.when(
            (cold_k < np.minimum(t_in_k, t_out_k) - _MOST_DEFICIT_K) & (cold_share > _MOST_COLD_SHARE),
            "Part of the IR frame is far colder than the fluid. Check the view, or raise camera.min_wall_c.",
        ),
        reasons.when(
            (spread_k < 0.01) & ((mean_c < camera.min_wall_c) | (mean_c > hottest_c)),
            "The IR frame is blank: every pixel has the same value. Check the camera.",
        ),
    )
    return WallSeconds(np.append(frames.time, np.nan)[index], moments, seen, np.zeros(count), why)


def _cold_part(moments: Floats, spread_k: Floats) -> tuple[Floats, Floats]:
    """The temperature and share of the colder of two zones that would give the frame's first three moments.

    These are the node and weight of a Gauss rule, and a node lies within the values: some pixel is at least as cold.
    """
    t1, t2, t3, _ = moments.T
    skew = (t3 - 3 * t1 * t2 + 2 * t1**3) / np.where(spread_k > 1, spread_k, np.nan) ** 3
    root = np.sqrt(skew**2 + 4)
    return t1 + spread_k * (skew - root) / 2, (1 + skew / root) / 2
