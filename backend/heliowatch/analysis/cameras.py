"""Each camera's newest frame in each second, and whether it is believed."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.calibrating import corrected_moments
from heliowatch.analysis.recording import FrameSeries
from heliowatch.analysis.screening import counts_for_s, latest_index
from heliowatch.arrays import Bools, Floats, Real, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import Sight

# No liquid-cooled wall runs this far above its fluid on average, but one read in kelvin appears to.
MOST_EXCESS_K = 270.0
MOST_DEFICIT_K = 100.0
_MOST_COLD_SHARE = 0.01


@dataclass(frozen=True)
class CameraSeconds:
    """`moments` and `seen` are of the camera's own part of the face. `why_not` does not name the camera.

    A frame that is too hidden or saturated to give a loss is still `shown`, since it may hold a hot spot.
    """

    sight: Sight
    time: Floats
    moments: Floats
    seen: Floats
    frozen: Bools
    shown: Bools
    why_not: Texts


def camera_seconds(
    plant: Plant, sight: Sight, frames: FrameSeries, ends: Floats, t_in_k: Floats, t_out_k: Floats
) -> CameraSeconds:
    """The fluid's temperatures are NaN where nothing flows or they are not known."""
    camera, frames = sight.settings, frames.of_camera(sight.name)
    index = latest_index(frames.time, ends, counts_for_s(plant, camera.max_age_s, frames.hold_s))
    time, seen, same_since = (np.append(each, np.nan)[index] for each in (frames.time, frames.seen, frames.same_since))
    moments = np.vstack([corrected_moments(plant, sight.name, frames.time, frames.moments), np.full(4, np.nan)])[index]
    frozen, age = is_frozen(sight, ends, same_since), reasons.duration(camera.max_age_s)
    no_frame = reasons.first(
        reasons.when(index < 0, f"No IR frame in the last {age}. Check the camera's export."),
        reasons.when(frozen, f"The camera has sent the very same picture for over {age}. It is frozen: restart it."),
        reasons.when(np.isnan(seen), "The camera's settings changed, and this frame waits to be reduced again."),
        reasons.when(seen == 0, "The IR frame does not fit the camera's shape, region or range in the plant file."),
    )
    dim, part = seen < camera.min_seen_percent / 100, "its part of the face" if sight.name else "the aperture"
    too_little = f"The camera sees less than {camera.min_seen_percent:g} % of {part}. Check its view and its range."
    implausible = _implausible(plant, sight, moments, t_in_k, t_out_k)
    shown = ~reasons.given(no_frame) & (dim | ~reasons.given(implausible))
    why_not = reasons.first(no_frame, reasons.when(dim, too_little), implausible)
    return CameraSeconds(sight, time, moments, seen, frozen, shown, why_not)


def is_frozen(sight: Sight, at: Floats, same_since: Real) -> Bools:
    """A picture is no younger for being sent again."""
    return np.asarray((at - same_since > sight.settings.max_age_s) & sight.settings.check_frozen)


def _implausible(plant: Plant, sight: Sight, moments: Floats, t_in_k: Floats, t_out_k: Floats) -> Texts:
    mean_k, spread_k = moments[:, 0], np.sqrt(np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0))
    (low_k, high_k), (cold_k, cold_share) = _fluid_k(plant, sight, t_in_k, t_out_k), _cold_part(moments, spread_k)
    mean_c, hottest_c = mean_k - ZERO_CELSIUS_K, plant.loop.properties.range_c[1] + MOST_EXCESS_K
    return reasons.first(
        reasons.when(mean_k > high_k + MOST_EXCESS_K, "The IR frame is far hotter than the fluid. Is it in kelvin?"),
        reasons.when(mean_k < low_k - MOST_DEFICIT_K, "The IR frame is far colder than the fluid. Check the camera."),
        reasons.when(
            (cold_k < np.minimum(t_in_k, t_out_k) - MOST_DEFICIT_K) & (cold_share > _MOST_COLD_SHARE),
            "Part of the IR frame is far colder than the fluid. Check the view, or raise camera.min_wall_c.",
        ),
        reasons.when(
            (spread_k < 0.01) & ((mean_c < sight.settings.min_wall_c) | (mean_c > hottest_c)),
            "The IR frame is blank: every pixel has the same value. Check the camera.",
        ),
    )


def _fluid_k(plant: Plant, sight: Sight, t_in_k: Floats, t_out_k: Floats) -> tuple[Real, Real]:
    """The least and the most to expect of the fluid's mean behind the camera's part of the face.

    One of several cameras may see only the first panels of a flow path, or only the last.
    """
    if not sight.name:
        return (t_in_k + t_out_k) / 2, (t_in_k + t_out_k) / 2
    low_k, high_k = np.minimum(t_in_k, t_out_k), np.maximum(t_in_k, t_out_k)
    if plant.tubes is None:
        return low_k, high_k
    routes = plant.tubes.routes.values()
    panel, along = floats([(p.panel, (n + 0.5) / len(route)) for route in routes for n, p in enumerate(route)]).T
    own = sight.owns((panel - 0.5) / plant.tubes.panels)
    return low_k, t_in_k + along[own].mean() * (t_out_k - t_in_k) if own.any() else high_k


def _cold_part(moments: Floats, spread_k: Floats) -> tuple[Floats, Floats]:
    """The temperature and share of the colder of two zones that would give the frame's first three moments.

    These are the node and weight of a Gauss rule, and a node lies within the values: some pixel is at least as cold.
    """
    t1, t2, t3, _ = moments.T
    skew = (t3 - 3 * t1 * t2 + 2 * t1**3) / np.where(spread_k > 1, spread_k, np.nan) ** 3
    root = np.sqrt(skew**2 + 4)
    return t1 + spread_k * (skew - root) / 2, (1 + skew / root) / 2
