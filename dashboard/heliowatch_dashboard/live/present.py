"""What is true of a plant now, asked once for all who watch it."""

import asyncio
import time
from dataclasses import dataclass

from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.live import cards

# The longest that anything is kept for other viewers, and that a refresh waits for the next second's results.
SHARED_S, _LONGEST_WAIT_S = 1.0, 1.2
_GLANCE_S = 0.05
# Results are due a second after the last ones. Any older than this come at no such pace.
_NEXT_DUE_S, _FLOWING_S = 1.0, 3.0


@dataclass(frozen=True)
class Latest:
    """The reply of `/kpis/latest`, and when it was asked for, by `time.monotonic`."""

    reply: Json
    asked: float

    @property
    def is_flowing(self) -> bool:
        return not self.reply["stale"] and self.reply["age_s"] < _FLOWING_S

    def age_s(self, at: float) -> float | None:
        """Never too low, since the API looked at its clock after it was asked."""
        return None if self.reply["age_s"] is None else self.reply["age_s"] + at - self.asked


@dataclass(frozen=True)
class Status:
    plant: Json
    problems: list[str]


async def latest(api: Api, plant_id: str) -> Latest:
    async def ask() -> Latest:
        asked = time.monotonic()
        return Latest(await api.of_plant(plant_id, "/kpis/latest"), asked)

    return await api.sharing.once((plant_id, "latest"), _GLANCE_S, ask)


async def following(api: Api, plant_id: str, known: Latest) -> Latest:
    """The next results as soon as they are there, or the same again if they are late."""
    found, deadline = known, time.monotonic() + _LONGEST_WAIT_S
    await asyncio.sleep(_NEXT_DUE_S - (known.age_s(time.monotonic()) or 0))
    while found.reply["time"] == known.reply["time"] and time.monotonic() < deadline:
        await asyncio.sleep(found.asked + _GLANCE_S - time.monotonic())
        found = await latest(api, plant_id)
    return found


async def status(api: Api, plant_id: str, results_time: str | None) -> Status:
    """It is asked for anew with each second's results."""

    async def ask() -> Status:
        plant, sources, spool, camera, tags = await asyncio.gather(
            *(api.of_plant(plant_id, path) for path in ("", "/sources", "/spool", "/camera")),
            api.of_plant(plant_id, "/tags", measuring=True, limit=1000),
        )
        return Status(plant, cards.problems(sources["items"], spool, tags["items"], camera))

    return await api.sharing.once((plant_id, "status", results_time), SHARED_S, ask)
