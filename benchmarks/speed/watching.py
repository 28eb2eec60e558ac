"""A live plant with 1,000 tags: how soon a change is on the screen, and what the monitor costs."""

import asyncio
import contextlib
import math
import re
import time
from collections.abc import AsyncIterator, Sequence

import numpy as np
import psutil

from benchmarks.speed import viewers
from benchmarks.speed.live_plant import RAMP_S, TAGS, Live, monitored
from benchmarks.speed.report import Row, judged, require
from benchmarks.speed.rig import Rig, cpu_s, family
from benchmarks.speed.workload import DAY_S
from heliowatch.arrays import Floats, floats

MOST_DELAY_S, MOST_CORES, MOST_BYTES = 2.0, 0.5, 1e9
_WARM_UP_S, _LAST_WAIT_S = 10, 5
# Notes each new text of an element, at the moment when the browser has painted the frame that holds it.
_WATCH = """(ids) => {
  window.painted = {};
  for (const id of ids) {
    const element = document.getElementById(id), texts = (window.painted[id] = []);
    new MutationObserver(() => {
      const text = element.textContent;
      requestAnimationFrame(() => setTimeout(() => texts.push([Date.now() / 1000, text])));
    }).observe(element, { subtree: true, childList: true, characterData: true });
  }
}"""


def delays_s(changed: Floats, wanted: Floats, painted: Sequence[tuple[float, float]]) -> Floats:
    """From each change until a number at least as high as the one `wanted` for it is painted; infinite if none is."""
    times, shown = floats(painted).reshape(-1, 2).T
    return floats(np.append(times, math.inf)[np.searchsorted(np.maximum.accumulate(shown), wanted)] - changed)


def _spread(found_s: Floats) -> tuple[float, str]:
    median, p95 = np.quantile(found_s, [0.5, 0.95], method="higher")
    return float(p95), f"p95 {p95:.2f} s, median {median:.2f} s, of {len(found_s)}"


async def _cores(rig: Rig, live: Live, length_s: float) -> tuple[float, float]:
    """Heliowatch's and PostgreSQL's, over the time to come."""
    watched = live.server.process, rig.postgres
    before, began = floats([cpu_s(each) for each in watched]), time.monotonic()
    await asyncio.sleep(length_s)
    ours, postgres = (floats([cpu_s(each) for each in watched]) - before) / (time.monotonic() - began)
    return ours, postgres


async def measure_delay(rig: Rig) -> AsyncIterator[Row]:
    program, length_s = viewers.find_chromium(), rig.size(100, 15)
    async with monitored(rig) as live, viewers.browser(rig, program) as browser:
        page = await viewers.open_page(browser, live.server, "live")
        async with viewers.crowd(live.server, page, viewers.VIEWERS - 1) as crowd:
            await page.evaluate(_WATCH, ["live-dni", "live-wall-caption"])
            await asyncio.sleep(_WARM_UP_S)
            seconds = math.ceil(time.time()) + np.arange(length_s)
            ours, postgres = await _cores(rig, live, length_s + _LAST_WAIT_S)
            painted = await page.evaluate("window.painted")
    require(seconds[-1] + _LAST_WAIT_S < live.script.ramp_start + RAMP_S, "Starting took too long.")
    window = np.arange(live.database.stored.plant.averaging.window_s)
    means = live.script.dni(seconds[:, None] - window).mean(axis=1)
    numbers = [(at, float(found[0])) for at, text in painted["live-dni"] if (found := re.match(r"\d+", _joined(text)))]
    p95, figure = _spread(delays_s(floats(seconds), means, numbers))
    yield Row(
        f"Sensor change to pixel, with {TAGS:,} tags at 1 Hz, a frame a second and {viewers.VIEWERS} viewers",
        f"{figure} changes; {crowd.failures} of the others' {crowd.refreshes:,} refreshes failed",
        target=f"p95 within {MOST_DELAY_S:g} s",
        verdict=judged(p95 <= MOST_DELAY_S and crowd.refreshes > 0 and not crowd.failures),
    )
    frames = [(at, taken) for at, text in painted["live-wall-caption"] if (taken := _frame_time(text, at))]
    yield Row(
        "IR frame to its map, meanwhile", f"{_spread(delays_s(floats(seconds), floats(seconds), frames))[1]} frames"
    )
    yield Row("CPU, meanwhile", f"{ours:.2f} cores; PostgreSQL {postgres:.2f} more")


def _joined(text: str) -> str:
    """Without what separates thousands."""
    return re.sub(r"[\s,]", "", text)


def _frame_time(caption: str, painted: float) -> float | None:
    """The caption gives only the time of day, in UTC."""
    if found := re.search(r"Frame of (\d\d):(\d\d):(\d\d)", caption):
        of_day_s = sum(int(part) * scale for part, scale in zip(found.groups(), (3600, 60, 1), strict=True))
        return float(of_day_s + DAY_S * round((painted - of_day_s) / DAY_S))
    return None


def _proportional_bytes(process: psutil.Process) -> int:
    """Memory that its processes share counts once."""
    total = 0
    for each in family(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += each.memory_full_info().pss
    return total


async def measure_steady(rig: Rig) -> AsyncIterator[Row]:
    length_s = rig.size(60, 15)  # rollups come once a minute
    async with monitored(rig) as live:
        began = math.ceil(time.time())
        ours, postgres = await _cores(rig, live, length_s)
        peak_bytes, postgres_bytes = live.server.peak_bytes, _proportional_bytes(rig.postgres)
        during = f"time >= to_timestamp({began}) AND time < to_timestamp({began + length_s - _LAST_WAIT_S})"
        for table, rate in (("samples", TAGS), ("frames", 1), ("kpis", 1)):
            share = await live.database.value(f"SELECT count(*) FROM {table} WHERE {during}")
            share /= rate * (length_s - _LAST_WAIT_S)
            require(share >= 0.98 or rig.quick, f"Only {share:.0%} of the {table} were stored.")
    yield Row(
        f"CPU of a steady plant with {TAGS:,} tags at 1 Hz and a frame a second",
        f"{ours:.2f} cores; PostgreSQL {postgres:.2f} more",
        target=f"under {MOST_CORES} cores",
        verdict=judged(ours < MOST_CORES),
    )
    yield Row(
        "Its peak memory",
        f"{peak_bytes / 1e6:.0f} MB; PostgreSQL {postgres_bytes / 1e6:.0f} MB more",
        target=f"under {MOST_BYTES / 1e9:g} GB",
        verdict=judged(peak_bytes < MOST_BYTES),
    )
