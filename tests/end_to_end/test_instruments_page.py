"""An instrument engineer's visit, in a real browser."""

import io
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from heliowatch.clock import to_datetime
from heliowatch.plant.loading import load_example
from heliowatch.storage.database import open_database
from heliowatch.storage.sources import SourceState, SpoolState, report
from tests.support.cameras import UNROLLED, cylinder, seen_by, steady
from tests.support.clocks import wait_for
from tests.support.recordings import T0, changed, plateaus, uniform_frames
from tests.support.references import COLD
from tests.support.site import fill, run, site


@pytest.fixture
def server(database_url, plant):
    """Circulation in the dark and then a level, up to now. One outlet thermocouple has just failed."""
    slow = {name: {**tag.model_dump(), "max_age_s": 300} for name, tag in plant.tags.items()}
    record = {"instrument": "flow", "valid_from": "2020-01-01T00:00Z", "u_percent": 1, "due": "2021-01-01"}
    settings = {"tags": slow, "steady": {"duration_s": 600}, "camera": {"max_age_s": 300}}
    plant = changed(plant, calibrations=[record | {"certificate": "<b>K-17</b>"}], **settings)
    times, columns = plateaus([COLD[5]._replace(t_out_c=289.4, flux_kw_m2=0), COLD[5]], seconds=800, period_s=5)
    times += 20 * (time.time() // 20) - T0 - 1600
    for number in (1, 2, 3):
        columns[f"t_out_{number}"] += 2
    columns["t_out_2"][-20:] = 395
    fill(database_url, plant, times, columns, uniform_frames(times))

    async def report_sources():
        skew = "Its clock is 2.0 h ahead, so receive times are used."
        states = [SourceState("plc", "opcua", True, skew), SourceState("camera", "frame_folder", True, None)]
        spool = SpoolState(1200, 2, 90_000, 10**9, 36, 0, "The disk is full.")
        async with open_database(database_url) as engine, engine.begin() as connection:
            await report(connection, plant.id, states, spool, time.time() + 300)  # dated ahead, as nothing renews it

    run(report_sources())
    with site(database_url) as server:
        yield server


@pytest.mark.parametrize("backend", ["embedded"])
def test_faults_are_shown_and_records_are_entered_accepted_and_withdrawn(server, page):
    def power_w():
        latest = server.get("/kpis/latest")
        return latest and latest["kpis"]["thermal_power"]["value"]

    page.goto(f"{server.url}/plants/hpms2/live")
    line = page.locator(".state.abnormal", has_text="Check instruments")
    expect(line).to_contain_text("Spool: The disk is full.")
    assert "t_out_2 is left out" in line.get_attribute("title")

    page.goto(f"{server.url}/plants/hpms2/instruments?instrument=flow")
    tags, history = page.locator("#instruments-tags"), page.locator("#instruments-history")
    expect(tags.locator(".instruments-failed")).to_contain_text("395 °C")
    expect(page.locator("#instruments-sources")).to_contain_text("clock is 2.0 h ahead")
    expect(page.locator("#instruments-spool")).to_contain_text("36 samples")
    expect(history).to_contain_text("<b>K-17</b>")
    expect(tags).to_contain_text("2021-01-01, overdue")

    page.get_by_label("Valid from", exact=True).fill(f"{to_datetime(time.time() - 86_400):%Y-%m-%d %H:%M}")
    page.get_by_label("Gain").fill("1,1")
    page.get_by_role("button", name="Enter record").click()
    expect(page.locator("#instruments-entered")).to_contain_text("Gain: expected a number")
    page.get_by_label("Gain").fill("1.1")
    page.get_by_role("button", name="Enter record").click()
    expect(tags).to_contain_text("10.38 kg/s")
    history.get_by_role("button", name="Withdraw the record of flow").click()
    page.get_by_label("Reason").fill("Wrong meter")
    page.get_by_role("button", name="Withdraw record").click()
    expect(history.locator("tr", has_text="Wrong meter")).to_contain_text("Withdrawn")
    expect(tags).to_contain_text("9.43 kg/s")

    history.get_by_text("Show all").click()
    expect(history).not_to_contain_text("Only flow")
    page.get_by_role("button", name="Find circulation").click()
    expect(page.locator("#instruments-checks")).to_contain_text("The outlet reads 2.0")
    page.get_by_role("button", name="Accept").click()
    expect(tags.locator("tr", has_text="Outlet").first).to_contain_text("340.0 °C")
    wait_for(lambda: power_w() == pytest.approx(9.433 * 74_859, rel=1e-3))

    server.stop()
    expect(page.locator("#banner")).to_contain_text("no connection")
    expect(tags).to_have_css("opacity", "0.35")
    expect(tags.locator(".value").first).to_have_css("text-decoration-line", "line-through")


@pytest.mark.parametrize("backend", ["embedded"])
def test_each_of_several_cameras_is_listed_and_a_trough_has_none(database_url, page):
    plant, trough, now = cylinder(UNROLLED, {"max_age_s": 900}), load_example("eurotrough"), int(time.time())
    fill(database_url, plant, *steady(60, now - 60))
    fill(database_url, trough)
    with site(database_url, work=False) as server:
        noisy_c = np.random.default_rng(0).normal(seen_by(UNROLLED["east"]), 0.5)
        for name, ages_s in {"north": [5], "east": [1000, 5], "south": [5], "west": [4000]}.items():
            for age_s in ages_s:
                np.save(file := io.BytesIO(), noisy_c)
                address = f"/plants/tower/frames?camera={name}&time={now - age_s}"
                server.client.post(address, content=file.getvalue()).raise_for_status()

        page.goto(f"{server.url}/plants/tower/instruments")
        cameras = page.locator("#instruments-camera")
        for name, state in (("north", "Good"), ("east", "Frozen"), ("west", "Silent")):
            expect(cameras.locator("tr", has=page.get_by_role("link", name=name))).to_contain_text(state)
        expect(cameras.locator("tr", has_text="south").locator(".instruments-span span")).to_have_count(2)
        cameras.get_by_role("link", name="south").click()
        expect(page.locator("#instruments-history")).to_contain_text("Only camera.south")
        page.get_by_label("Valid from", exact=True).fill("2020-01-01 00:00")
        page.get_by_label("Due").fill("2021-01-01")
        page.get_by_role("button", name="Enter record").click()
        expect(cameras.locator("tr", has_text="south")).to_contain_text("overdue")
        page.locator("nav").get_by_role("link", name="Import").click()
        expect(page.locator("#import-drop")).to_contain_text("north, east, south, west")

        page.goto(f"{server.url}/plants/{trough.id}/instruments")
        expect(page.locator("#instruments-tags")).to_contain_text("Incidence")
        for heading in ("IR camera", "In-situ check"):
            expect(page.get_by_text(heading).first).to_be_hidden()
        page.locator("nav").get_by_role("link", name="Import").click()
        expect(page.locator("#import-drop")).to_contain_text("Drop logs here")
