"""The demo as a program, watched through a real browser."""

import re
import signal
import subprocess
from datetime import datetime, timedelta

import httpx
import pytest
from playwright.sync_api import expect

from heliowatch.plant.loading import EXAMPLES
from heliowatch.storage.embedded import free_port
from tests.support.clocks import wait_for
from tests.support.programs import started

PLOT = "document.querySelector('#live-trend .js-plotly-plot')"
EFFICIENCY = re.compile(r"^\d\d\.\d ± \d\.\d %$")


def redrawn(page, times=1):
    for _ in range(times):
        newest = page.evaluate(f"{PLOT}.data[2].x.at(-1)")
        page.wait_for_function(f"newest => {PLOT}.data[2].x.at(-1) !== newest", arg=newest)


def test_an_operators_day(page, tmp_path):
    port, banner = free_port(), page.locator("#banner")
    in_flight, most_in_flight = set(), []

    def asked(request):
        if "live-tick" in (request.post_data or ""):
            in_flight.add(request)
            most_in_flight.append(len(in_flight))

    page.on("request", asked)
    page.on("requestfinished", lambda request: in_flight.discard(request))
    page.on("requestfailed", lambda request: in_flight.discard(request))

    with started("demo", "--plant=hpms2", "--data", tmp_path, port=port, stdout=subprocess.PIPE) as demo:
        assert demo.url in demo.process.stdout.readline()
        page.goto(f"{demo.url}/plants/hpms2/live?range=15min")
        for method in ("power_on", "semi_analytical"):
            expect(page.locator(f"#live-{method} .hero")).to_have_text(EFFICIENCY)
        expect(page.get_by_text("Simulated plant")).to_be_visible()
        expect(page.locator("#live-wall-caption")).to_contain_text("Hottest")
        expect(banner).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollHeight") == 1080

        figures = page.locator(".tile .current, .hero")
        before = figures.all_inner_texts()
        wait_for(lambda: figures.all_inner_texts() != before)

        redrawn(page)
        box = page.locator("#live-trend").bounding_box()
        page.mouse.move(box["x"] + 400, box["y"] + 120)
        page.mouse.down()
        page.mouse.move(box["x"] + 800, box["y"] + 220, steps=4)
        page.mouse.up()
        page.locator("#live-trend .legendtoggle").nth(1).click()
        page.wait_for_function(f"!{PLOT}.layout.xaxis.autorange && {PLOT}.data[2].visible === 'legendonly'")
        view = f"[{PLOT}.layout.xaxis.range, {PLOT}.layout.yaxis.range, {PLOT}.data.map(trace => trace.visible)]"
        chosen = page.evaluate(view)
        redrawn(page, 3)
        assert page.evaluate(view) == chosen
        assert page.locator("#live-trend .modebar-btn").count() == 4  # none that uploads the chart

        demo.process.send_signal(signal.SIGSTOP)  # a server that hangs
        expect(banner).to_contain_text(re.compile(r"no connection to the server. The last data is 1\d s old"))
        assert max(most_in_flight) == 1
        demo.process.send_signal(signal.SIGCONT)
        expect(banner).to_be_hidden()

        def two_days():
            plant = demo.get("")
            return datetime.fromisoformat(plant["now"]) - datetime.fromisoformat(plant["first_sample"]) > timedelta(
                hours=47.9
            )

        wait_for(two_days, 300)
        kept = demo.get("/tags/flow/samples", limit=20)
        assert demo.stop() == 0

    expect(banner).to_contain_text("Not live: no connection")
    assert "line-through" in page.locator("#live-semi_analytical .value").evaluate(
        "e => getComputedStyle(e).textDecoration"
    )
    assert page.locator(".action").evaluate("control => control.inert")

    with started("demo", "--plant=hpms2", "--data", tmp_path, port=port) as demo:
        expect(banner).to_be_hidden()
        expect(page.locator("#live-semi_analytical .hero")).to_have_text(EFFICIENCY)
        redrawn(page)
        assert page.evaluate(view) == chosen
        assert demo.get("/tags/flow/samples", limit=20, start=kept["time"][0])["value"] == kept["value"]
        demo.stop(signal.SIGKILL)


@pytest.mark.parametrize("backend", ["timescale"])
def test_a_plant_that_cannot_be_reached_with_each_part_in_its_own_process(database_url, page, tmp_path):
    name = "<img src=x onerror=alert(1)> & Co"
    text = (EXAMPLES / "hpms2.toml").read_text().replace("HPMS-II receiver", name).replace("simulated = true", "")
    plc_port = free_port()
    (tmp_path / "plant.toml").write_text(text.replace(":4840", f":{plc_port}"))
    serve = ("serve", "--database", database_url, "--part")
    with started(*serve, "web", port=free_port(), stdout=subprocess.PIPE) as web:
        web.process.stdout.readline()
        page.goto(web.url)
        expect(page.get_by_text("No plant yet")).to_be_visible()
        with (
            started(*serve, "acquisition", "--plant", tmp_path / "plant.toml", "--spool", tmp_path, port=0),
            started(*serve, "worker", port=0),
        ):
            expect(page.locator("h1")).to_have_text(name)
            expect(page.locator("#banner")).to_contain_text("Source plc: No connection")
            assert page.get_by_text("Simulated plant").count() == 0
            with started("simulate", "--frames", tmp_path / "frames", port=plc_port):
                expect(page.locator("#live-flow")).to_have_text(re.compile(r"\d\.\d\d kg/s"))
                expect(page.locator("#banner")).to_be_hidden()

        for path in ("/api/v1/plnts", "/api", "/api/v2/plants/hpms2"):
            response = httpx.get(web.url + path, trust_env=False)
            assert (response.status_code, "no such route" in response.json()["detail"]) == (404, True)
        page.goto(f"{web.url}/plants/other/live")
        expect(page.get_by_text("There is no plant other")).to_be_visible()
        page.goto(f"{web.url}/docs")
        expect(page.get_by_text("/api/v1/plants/{plant}/kpis/latest").first).to_be_visible()
