"""Reads what is true of a plant now. Whatever is old, imported or late is left out, so it can raise nothing."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.cameras import camera_seconds
from heliowatch.analysis.health.results import PERIOD_S, Health
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.recording import Quality, Recording
from heliowatch.analysis.redundancy import held, vote_in_groups
from heliowatch.analysis.screening import explain, lookback_s, screen, state_at
from heliowatch.arrays import floats
from heliowatch.clock import CLOCK_LEEWAY_S
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of
from heliowatch.plant.tags import Role
from heliowatch.storage import alarm_inputs, frames, health, kpis, samples, sources
from heliowatch.storage.kpis import Moment
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.sources import SourceState

SAMPLES = "samples"


@dataclass(frozen=True)
class TagValue:
    """In the tag's own unit. `time` is that of its newest sample."""

    reading: Reading
    time: float


@dataclass(frozen=True)
class CameraView:
    """A frame that is partly hidden or saturated is in `doubt`, but still `counts` towards the margins."""

    counts: bool = True
    doubt: str | None = None
    seen: float = 1.0


@dataclass(frozen=True)
class Situation:
    """`heard` are the inputs that have ever been seen live: `SAMPLES`, and each camera as `camera_key` gives it.

    `arriving` says that live samples come in, and `cameras` are those with a recent live frame. `moment` and `health`
    are None unless they are live. `tags` are those that added alarms watch.
    """

    now: float
    heard: frozenset[str] = frozenset()
    arriving: bool = False
    sources: Sequence[SourceState] = ()
    cameras: Mapping[str, CameraView] = field(default_factory=dict)
    moment: Moment | None = None
    health: Health | None = None
    tags: Mapping[str, TagValue] = field(default_factory=dict)


def camera_key(name: str) -> str:
    return f"camera {name}".rstrip()


async def read_situation(
    connection: AsyncConnection, stored: StoredPlant, heard: frozenset[str], now: float
) -> Situation:
    plant, until = stored.plant, now + CLOCK_LEEWAY_S
    watched = sorted({added.tag for added in plant.alarms.added.values() if added.tag and added.enabled})
    since = {stored.tag_ids[name]: now - plant.tags[name].max_age_s for name in {*plant.measuring_tags, *watched}}
    live_ids = await alarm_inputs.live_tags(connection, since, until)
    arriving = not live_ids.isdisjoint(stored.measuring_tag_ids)
    moment = await kpis.latest(connection, plant.id) if arriving else None
    if moment and not now - plant.stale_after_s <= moment.time <= until:
        moment = None
    found = await health.latest(connection, plant.id, until) if moment and plant.tubes else None
    cameras = await _read_cameras(connection, plant, moment, now)
    return Situation(
        now=now,
        heard=heard | {camera_key(name) for name in cameras} | ({SAMPLES} if arriving else set()),
        arriving=arriving,
        sources=await sources.states(connection, plant.id, now),
        cameras=cameras,
        moment=moment,
        health=found if found and now - found.time <= plant.stale_after_s + PERIOD_S else None,
        tags=await _read_tags(connection, stored, watched, live_ids, now),
    )


async def _read_cameras(
    connection: AsyncConnection, plant: Plant, moment: Moment | None, now: float
) -> dict[str, CameraView]:
    if plant.camera is None:
        return {}
    since, until = {n: now - plant.camera.settings_of(n).max_age_s for n in plant.camera.names}, now + CLOCK_LEEWAY_S
    if not (live := await alarm_inputs.live_cameras(connection, plant.id, since, until)):
        return {}
    series = await frames.read(connection, plant.id, now - plant.longest_hold_s - 1, until)
    flowing = moment.conditions if moment and moment.kpis["thermal_power"].value is not None else {}
    t_in_k, t_out_k = (floats([flowing.get(name)]) + ZERO_CELSIUS_K for name in ("t_in", "t_out"))
    views = {}
    for name, sight in sights_of(plant).items():
        if name in live:
            at = floats([series.of_camera(name).time.max(initial=now)])
            judged = camera_seconds(plant, sight, series, at, t_in_k, t_out_k)
            views[name] = CameraView(bool(judged.shown[0]), judged.why_not[0], float(judged.seen[0]))
    return views


async def _read_tags(
    connection: AsyncConnection, stored: StoredPlant, names: Sequence[str], live_ids: frozenset[int], now: float
) -> dict[str, TagValue]:
    plant = stored.plant
    reasons = {name: explain(name, plant.tags[name], Quality.STALE) for name in names}
    silent = {name: TagValue(Reading(None, None, reason), now) for name, reason in reasons.items()}
    if not (live := [name for name in names if stored.tag_ids[name] in live_ids]):
        return silent
    roles = {plant.tags[name].role for name in live} - {Role.OTHER}
    ids = {name: stored.tag_ids[name] for name, tag in plant.tags.items() if name in live or tag.role in roles}
    first = now - lookback_s(plant) - max(plant.longest_hold_s, *(plant.tags[name].max_age_s for name in live)) - 1
    found = await samples.read(connection, list(ids.values()), first, now + CLOCK_LEEWAY_S)
    recording = Recording({name: found[tag_id] for name, tag_id in ids.items()})
    return silent | await asyncio.to_thread(lambda: {name: _believed(plant, recording, name, now) for name in live})


def _believed(plant: Plant, recording: Recording, name: str, now: float) -> TagValue:
    """Beside working partners a sensor counts as it does in the results, and so has no value while it is outvoted."""
    tag, series = plant.tags[name], screen(plant, name, held(plant, recording, name))
    time = min(float(series.time.max(initial=0.0)), now + CLOCK_LEEWAY_S)
    value, code = state_at(tag, series, floats([max(time, now)]))
    quality, why_not = Quality(code[0]), None
    if quality is Quality.GOOD and tag.role is not Role.OTHER:
        banks = vote_in_groups(plant, recording, tag.role, floats([math.floor(now)]))
        bank = next(bank for bank in banks if name in bank.names)
        column = bank.names.index(name)
        if any(other == Quality.GOOD for number, other in enumerate(bank.quality[0]) if number != column):
            value, why_not = tag.to_si.inverse(bank.readings[:, column]), bank.why_not[0]
            quality = Quality(bank.quality[0, column])
    if quality is not Quality.GOOD or math.isnan(value[0]):
        return TagValue(Reading(None, None, explain(name, tag, quality) or why_not), time)
    return TagValue(Reading(float(value[0]), None, None), time)
