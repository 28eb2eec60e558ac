"""Those who watch: pages in a real browser, and HTTP clients that repeat what the Live page asks."""

import asyncio
import contextlib
import json
import os
import random
import shutil
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

import httpx
from playwright.async_api import Browser, Page, Request, async_playwright

from benchmarks.speed.report import require
from benchmarks.speed.rig import Rig, Server, wait_until
from benchmarks.speed.unwatched import UnwatchedPage

VIEWERS = 20
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_PATIENCE_S = 120
_WIDTH, _HEIGHT, _MAP = 1920, 1080, ".heatmaplayer image"
# As in the dashboard's freshness.js, alarm_banner.js and session.js.
_PERIOD_S, _PULSE_S = 1.0, 0.1
_BESIDE = {"/api/v1/alarms?limit=1000": 2.0, "/api/v1/session": 4.0}


def find_chromium() -> str:
    names = (os.environ.get("HELIOWATCH_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), "")
    require(found, "Chromium is missing. On Debian: apt-get install chromium")
    return found


@contextlib.asynccontextmanager
async def browser(rig: Rig, program: str) -> AsyncIterator[Browser]:
    async with async_playwright() as playwright:
        launched = await playwright.chromium.launch(executable_path=program, args=_FLAGS)
        rig.versions["browser"] = f"Chromium {launched.version.partition('.')[0]}"
        try:
            yield launched
        finally:
            await launched.close()


async def open_page(launched: Browser, server: Server, name: str) -> Page:
    """As on a wall display. Returns once a map is drawn."""
    page = await launched.new_page(viewport={"width": _WIDTH, "height": _HEIGHT})
    page.set_default_timeout(1e3 * _PATIENCE_S)
    await page.goto(f"{server.url}/plants/hpms2/{name}")
    await page.wait_for_selector(_MAP, state="attached")
    return page


async def open_unwatched(launched: Browser, server: Server, name: str) -> UnwatchedPage:
    """The same, for measuring its memory."""
    page = await UnwatchedPage.open(launched, f"{server.url}/plants/hpms2/{name}", {"width": _WIDTH, "height": _HEIGHT})
    await wait_until(lambda: page.shows(_MAP), "Drawing the map", _PATIENCE_S)
    return page


@dataclass
class Crowd:
    """Counts the replaying viewers' refreshes, and those that brought no live data."""

    refreshes: int = 0
    failures: int = 0

    async def refresh(self, client: httpx.AsyncClient, address: str, body: dict[str, Any]) -> None:
        """Each viewer keeps its own record of what it has drawn, which the page sends back with every request."""
        drawn = next(state for state in body["state"] if state["id"] == "live-drawn")
        drawn["value"] = {}
        while True:
            asked, receipt = time.monotonic(), {}
            body["inputs"][0]["value"] += 1
            with contextlib.suppress(httpx.HTTPError):
                answer = (await client.post(address, json=body)).raise_for_status().json()["response"]
                receipt = answer["live-receipt"]["data"]
                drawn["value"] = answer.get("live-drawn", {"data": drawn["value"]})["data"]
            self.refreshes += 1
            self.failures += receipt.get("age_s") is None or bool(receipt["problem"])
            pause_s = 0 if receipt.get("again") else max(0, asked + _PERIOD_S - time.monotonic())
            await asyncio.sleep(pause_s + random.uniform(0, _PULSE_S))


async def _poll(client: httpx.AsyncClient, path: str, period_s: float) -> None:
    while True:
        with contextlib.suppress(httpx.HTTPError):
            await client.get(path)
        await asyncio.sleep(period_s)


@contextlib.asynccontextmanager
async def crowd(server: Server, live_page: Page, count: int) -> AsyncIterator[Crowd]:
    def is_refresh(request: Request) -> bool:
        return '"changedPropIds":["live-tick.data"]' in (request.post_data or "")

    request, counts = await live_page.wait_for_event("request", is_refresh), Crowd()

    async def view(delay_s: float) -> None:
        await asyncio.sleep(delay_s)
        async with httpx.AsyncClient(base_url=server.url, timeout=_PATIENCE_S, trust_env=False) as client:
            refreshing = counts.refresh(client, request.url, json.loads(request.post_data or ""))
            await asyncio.gather(refreshing, *(_poll(client, *each) for each in _BESIDE.items()))

    viewing = [asyncio.create_task(view(4 * number / count)) for number in range(count)]
    try:
        yield counts
    finally:
        for task in viewing:
            task.cancel()
        for task in viewing:
            with contextlib.suppress(asyncio.CancelledError):
                await task
