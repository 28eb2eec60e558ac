"""Whether memory climbs while a plant runs and is watched."""

import asyncio
import time
from collections.abc import AsyncIterator

from scipy.stats import theilslopes

from benchmarks.speed import viewers
from benchmarks.speed.live_plant import monitored
from benchmarks.speed.report import Row, judged, require
from benchmarks.speed.rig import Rig
from heliowatch.arrays import Floats, floats

MOST_GROWTH = 0.02
_SAMPLES, _WARM_UP_SHARE = 90, 1 / 3
_PAGES = ("live", "receiver")


def climb(work: str, seconds: Floats, used_bytes: Floats) -> Row:
    """By the slope of Theil and Sen after the warm-up, which a passing peak does not tilt."""
    judged_part = seconds >= _WARM_UP_SHARE * seconds[-1]
    seconds, used_mb = seconds[judged_part], used_bytes[judged_part] / 1e6
    slope, intercept, *_ = theilslopes(used_mb, seconds)
    first_mb, length_s = intercept + slope * seconds[0], seconds[-1] - seconds[0]
    growth = slope * length_s / first_mb
    return Row(
        work,
        f"{first_mb:.1f} MB, then {3600 * slope:+.1f} MB an hour: {growth:+.1%} in {length_s / 60:.0f} min",
        target=f"at most +{MOST_GROWTH:.0%}",
        verdict=judged(growth <= MOST_GROWTH),
    )


async def measure(rig: Rig, minutes: float) -> AsyncIterator[Row]:
    program, samples, live_samples = viewers.find_chromium(), list[list[float]](), 0
    async with monitored(rig) as live, viewers.browser(rig, program) as browser:
        pages = [await viewers.open_unwatched(browser, live.server, name) for name in _PAGES]
        example = await viewers.open_page(browser, live.server, "live")
        async with viewers.crowd(live.server, example, viewers.VIEWERS - len(pages)):
            await example.close()
            began = time.monotonic()
            while len(samples) < 4 or time.monotonic() - began < 60 * minutes:
                await asyncio.sleep(max(60 * minutes / _SAMPLES, 2))
                live_samples += all([await page.shows("body:not(.stale) [data-tick]") for page in pages])
                heaps = [await page.heap_bytes() for page in pages]
                samples.append([time.monotonic() - began, live.server.process.memory_info().rss, *heaps])
    # A page that has stopped would hold its memory very well.
    require(
        live_samples >= 0.9 * len(samples) or rig.quick,
        f"The pages were live only {live_samples} of {len(samples)} times.",
    )
    seconds, *used = floats(samples).T
    names = ("Server's resident memory", *(f"Browser's heap on the {name.title()} page" for name in _PAGES))
    for name, used_bytes in zip(names, used, strict=True):
        yield climb(f"{name} over {minutes:g} min", seconds, used_bytes)
