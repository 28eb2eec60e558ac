"""The wall temperature in each second: from the cameras' frames, or else from thermocouples on the tubes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.cameras import MOST_DEFICIT_K, MOST_EXCESS_K, CameraSeconds, camera_seconds
from heliowatch.analysis.present import mean_of_present
from heliowatch.analysis.recording import FrameSeries, Recording
from heliowatch.analysis.redundancy import vote
from heliowatch.arrays import Floats, Texts, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of
from heliowatch.plant.tags import Role

NO_WALL_INSTRUMENT = (
    'The plant file has no [camera] and no tag with role = "t_wall", and this method needs wall temperatures.'
)


@dataclass(frozen=True)
class WallSeconds:
    """`seen` is the share that the cameras saw, and `from_tags` is 1 where thermocouples stand in for them.

    `time` is that of the newest of the cameras' frames, and `oldest_time` that of the oldest.
    """

    time: Floats
    oldest_time: Floats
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
        reasons.when(excess_k > MOST_EXCESS_K, "The wall thermocouples read far hotter than the fluid. Check them."),
        reasons.when(excess_k < -MOST_DEFICIT_K, "The wall thermocouples read far colder than the fluid. Check them."),
    )
    stand_in = reasons.given(camera.why_not) & ~(reasons.given(no_tags) & (plant.camera is not None))
    return WallSeconds(
        time=np.where(stand_in, ends, camera.time),
        oldest_time=np.where(stand_in, ends, camera.oldest_time),
        moments=np.where(stand_in[:, None], moments, camera.moments),
        seen=np.where(stand_in, 0.0, camera.seen),
        from_tags=floats(stand_in),
        why_not=np.where(stand_in, no_tags, camera.why_not),
    )


def from_camera(plant: Plant, frames: FrameSeries, ends: Floats, t_in_k: Floats, t_out_k: Floats) -> WallSeconds:
    cameras = [camera_seconds(plant, sight, frames, ends, t_in_k, t_out_k) for sight in sights_of(plant).values()]
    if cameras:
        return together(cameras)
    count = len(ends)
    absent, why = np.full(count, np.nan), reasons.always(count, NO_WALL_INSTRUMENT)
    return WallSeconds(absent, absent, np.full((count, 4), np.nan), absent, np.zeros(count), why)


def together(cameras: Sequence[CameraSeconds]) -> WallSeconds:
    """The whole face, which needs every camera: the others cannot know what one of them misses."""
    times, least_percent = floats([each.time for each in cameras]), cameras[0].sight.settings.min_seen_percent
    moments = np.average([each.moments for each in cameras], axis=0, weights=[each.sight.share for each in cameras])
    seen = floats(np.sum([each.seen * each.sight.covers for each in cameras], axis=0)).round(9)
    too_little = f"The cameras see less than {least_percent:g} % of the face together. Check their views."
    why = reasons.first(_named(cameras), reasons.when(seen < least_percent / 100, too_little))
    return WallSeconds(np.fmax.reduce(times), np.fmin.reduce(times), floats(moments), seen, np.zeros(len(seen)), why)


def _named(cameras: Sequence[CameraSeconds]) -> Texts:
    if not cameras[0].sight.name:
        return cameras[0].why_not
    names = [each.sight.name for each in cameras]
    sentence = cache(lambda *whys: naming(dict(zip(names, whys, strict=True))))
    return np.asarray(np.frompyfunc(sentence, len(cameras), 1)(*(each.why_not for each in cameras)))


def naming(whys: Mapping[str, str | None]) -> str | None:
    """The cameras' reasons as one text. Those with the same reason share a sentence."""
    sentences = []
    for why in filter(None, dict.fromkeys(whys.values())):
        names = [name for name, own in whys.items() if name and own == why]
        sentences.append(f"Camera{'s' * (len(names) > 1)} {', '.join(names)}: {why}" if names else why)
    return " ".join(sentences) or None
