"""A hot spot, from the simulator to its acknowledgement and its replay, in a real browser."""

import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from heliowatch.plant.loading import load_example
from heliowatch_simulators import scenarios
from heliowatch_simulators.optics import HotSpot
from heliowatch_simulators.simulation import Simulation
from tests.support.clocks import wait_for
from tests.support.pages import open_in_place
from tests.support.recordings import changed
from tests.support.site import fed, site


def is_drawn(page, name):
    return page.evaluate(f"!!document.querySelector('#receiver-{name} .js-plotly-plot')?.data?.[0]?.z")


def drawn(page, name):
    """The heat map as the browser holds it: its values from the bottom row up, its scale, and its hottest place."""
    trace = page.evaluate(f"document.querySelector('#receiver-{name} .js-plotly-plot').data[0]")
    values = np.array(trace["z"], dtype=float)
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    return values, (trace["zmin"], trace["zmax"]), (trace["x0"] + column * trace["dx"], trace["y0"] + row * trace["dy"])


@pytest.mark.parametrize("backend", ["embedded"])
def test_a_hot_spot_is_seen_alarmed_acknowledged_and_replayed(database_url, page):
    plant = changed(load_example("solar_two"), alarms={"defaults": {"peak_flux": {"sure_on_delay_s": 0}}})
    panel_m, now = plant.receiver.width_m / 24, int(time.time()) // 10 * 10
    simulation = Simulation(plant, scenarios.demo(now, "solar_two"), now - 1000)
    with fed(database_url, simulation, frame_period_s=5), site(database_url) as server:
        page.goto(f"{server.url}/plants/solar_two/receiver?range=15min")
        flux, banner = page.locator("[data-quantity=peak_flux]"), page.locator("#alarm-banner")
        expect(page.locator("#receiver-ir-caption")).to_contain_text("Concentration")
        expect(page.locator("main")).to_contain_text("no safety system")
        expect(banner).to_be_hidden()
        wait_for(lambda: is_drawn(page, "ir"))
        calm, scale, _ = drawn(page, "ir")
        assert np.nanmax(calm) < 850

        simulation.inject(HotSpot(20, 4.5, 1200e3))
        expect(flux).to_contain_text(re.compile(r"passed.*panel 20", re.IGNORECASE))
        flux.click()
        expect(page).to_have_url(re.compile("map=peak_flux"))
        expect(page.locator("#receiver-chosen-caption")).to_contain_text(re.compile(r"kW/m², panel 20"))
        wait_for(lambda: drawn(page, "chosen")[1] == scale)
        page.wait_for_function("document.querySelector('#receiver-cylinder .js-plotly-plot').data[0].cmin === 0")
        for name in ("ir", "chosen"):
            hot, same_scale, place = drawn(page, name)
            assert (np.nanmax(hot) > 850, same_scale) == (True, scale)
            assert place == pytest.approx((19.5 * panel_m, 4.5), abs=panel_m / 2)
        surface = page.evaluate("document.querySelector('#receiver-cylinder .js-plotly-plot').data[0]")
        assert (surface["type"], np.max(surface["surfacecolor"]) > 850) == ("surface", True)

        expect(banner).to_contain_text("panel 20", timeout=120_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= 1920
        page.get_by_role("link", name="Alarms", exact=True).click()
        row, dialog = page.locator("[data-alarm=peak_flux]"), page.get_by_role("dialog")
        expect(row).to_contain_text("surely", timeout=120_000)
        row.get_by_role("button", name="Acknowledge Peak flux").click()
        dialog.get_by_label("Note").fill("Aim points moved")
        dialog.get_by_role("button", name="Confirm").click()
        expect(row).to_have_attribute("data-state", "acknowledged")
        expect(page.locator("#alarms-journal")).to_contain_text("Aim points moved")

        page.go_back()
        expect(flux).to_contain_text("panel 20")
        page.get_by_role("slider").press("Home")
        expect(page.locator("#receiver-moment")).to_contain_text(re.compile("Replay of .*, not live"))
        wait_for(lambda: is_drawn(page, "ir") and np.nanmax(drawn(page, "ir")[0]) < 850)
        replayed = page.locator("#receiver-moment").inner_text()
        link = page.url
        open_in_place(page, "/plants/solar_two/nothing")
        expect(page.locator(".notice")).to_be_visible()
        open_in_place(page, link)
        expect(page.locator("#receiver-moment")).to_have_text(replayed)
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#receiver-moment")).not_to_have_text(replayed)
        page.get_by_role("button", name="Back to live").click()
        expect(flux).to_contain_text("panel 20")
        expect(page).not_to_have_url(re.compile("time="))
