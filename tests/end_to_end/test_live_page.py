"""A simulated plant, watched through a real browser."""

import re
import time

import pytest
from playwright.sync_api import expect

from heliowatch_simulators import scenarios
from heliowatch_simulators.simulation import Simulation
from tests.support.clocks import wait_for
from tests.support.pages import let_pass
from tests.support.site import fed, site

PLOT = "document.querySelector('#live-trend .js-plotly-plot')"
EFFICIENCY = re.compile(r"^\d\d\.\d ± \d\.\d %$")


def redrawn(page, times=1):
    for _ in range(times):
        newest = page.evaluate(f"{PLOT}.data[2].x.at(-1)")
        page.wait_for_function(f"newest => {PLOT}.data[2].x.at(-1) !== newest", arg=newest)


@pytest.fixture
def running_plant(database_url, plant):
    """Its past is long enough for a pair of levels."""
    now = int(time.time()) // 10 * 10
    with fed(database_url, Simulation(plant, scenarios.demo(now), now - 2400), frame_period_s=5):
        yield


@pytest.mark.parametrize("backend", ["embedded"])
def test_an_operators_day(database_url, running_plant, page):
    banner = page.locator("#banner")
    in_flight, most_in_flight = set(), []

    def asked(request):
        if "live-tick" in (request.post_data or ""):
            in_flight.add(request)
            most_in_flight.append(len(in_flight))

    page.on("request", asked)
    page.on("requestfinished", lambda request: in_flight.discard(request))
    page.on("requestfailed", lambda request: in_flight.discard(request))

    with site(database_url) as server:
        wait_for(lambda: server.get("/kpis/latest")["methods_agree"] is not None)
        page.goto(f"{server.url}/plants/hpms2/live?range=15min")
        for method in ("power_on", "semi_analytical"):
            expect(page.locator(f"#live-{method} .hero")).to_have_text(EFFICIENCY)
        expect(page.get_by_text("Simulated plant")).to_be_visible()
        expect(page.locator("#live-wall-caption")).to_contain_text("Hottest")
        expect(page.locator(".sparkline img")).to_have_count(4)
        page.locator(".sparkline img").first.evaluate("picture => picture.decode()")
        expect(banner).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollHeight") == 1080

        figures = page.locator(".tile .current, .hero")
        before = figures.all_inner_texts()
        wait_for(lambda: figures.all_inner_texts() != before)

        expect(page.locator("#live-trend .legend")).to_be_visible()
        first, last = page.evaluate(f"{PLOT}._fullLayout.xaxis.range.map(end => new Date(end + 'Z') / 1000)")
        assert last - first == pytest.approx(900, rel=0.2)  # Plotly pads an axis that has dots
        box = page.locator("#live-trend").bounding_box()
        page.mouse.move(box["x"] + 400, box["y"] + 120)
        page.mouse.down()
        page.mouse.move(box["x"] + 800, box["y"] + 220, steps=4)
        page.mouse.up()
        page.locator("#live-trend .legendtoggle").nth(1).click()
        page.wait_for_function(f"!{PLOT}.layout.xaxis.autorange && {PLOT}.data[2].visible === 'legendonly'")
        view = f"[{PLOT}.layout.xaxis.range, {PLOT}.layout.yaxis.range, {PLOT}.data.map(trace => trace.visible)]"
        chosen = page.evaluate(view)
        redrawn(page, 2)
        assert page.evaluate(view) == chosen
        assert page.locator("#live-trend .modebar-btn").count() == 4  # none that uploads the chart
        page.wait_for_function("dash_stores[0].getState().history.past.length === 0")  # refreshes leave nothing behind

        with server.hanging():
            wait_for(lambda: banner.count() and in_flight)
            with page.expect_event("requestfailed", lambda request: request.url.endswith("/_alive")):
                let_pass(page, 10)
            expect(banner).to_contain_text(re.compile(r"no connection to the server. The last data is [1-9]\d s old"))
            assert max(most_in_flight) == 1
        expect(banner).to_be_hidden()

    expect(banner).to_contain_text("Not live: no connection")
    assert "line-through" in page.locator("#live-semi_analytical .value").evaluate(
        "e => getComputedStyle(e).textDecoration"
    )
    assert page.locator(".action").evaluate("control => control.inert")

    with site(database_url, port=server.port):
        expect(banner).to_be_hidden()
        expect(page.locator("#live-semi_analytical .hero")).to_have_text(EFFICIENCY)
        redrawn(page)
        assert page.evaluate(view) == chosen
