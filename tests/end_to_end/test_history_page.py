import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.clocks import wait_for
from tests.support.history import with_pump
from tests.support.recordings import T0, changed, plateaus, uniform_frames
from tests.support.references import COLD
from tests.support.site import fill, site

SPIKE_BAR = 9.25
UNIT = "<b>bar</b>"
YEAR = "start=2026-01-01T00:00:00Z&end=2027-01-01T00:00:00Z"


def plotted(page, expression):
    return page.locator("#history-trend .js-plotly-plot").evaluate(f"plot => {expression}")


def trace(page, name):
    return plotted(page, f"plot.data.find(trace => trace.name === '{name}')")


def pixel(page, time):
    """Of a wall-clock time, half-way up the lowest panel."""
    box = page.locator("#history-trend .nsewdrag").last.bounding_box()
    return box["x"] + plotted(page, f"plot._fullLayout.xaxis.d2p('{time}')"), box["y"] + box["height"] / 2


def change_range(page, action):
    """Waits until the plot has been drawn anew."""
    before = plotted(page, "plot.layout.uirevision")
    action()
    wait_for(lambda: plotted(page, "plot.layout.uirevision") != before)


def click_at(page, time):
    """Plotly reports the point last hovered over, and takes a press soon after a drag for a double-click."""

    def aimed():
        page.mouse.move(*pixel(page, time))
        apart = plotted(page, "Date.now() - plot._mouseDownTime > plot._context.doubleClickDelay")
        return apart and plotted(page, "plot._hoverdata?.[0]?.x") == time

    wait_for(aimed)
    page.mouse.down()
    page.mouse.up()


def zoom_around(page, time):
    x, y = pixel(page, time)

    def drag():
        page.mouse.move(x - 20, y)
        page.mouse.down()
        page.mouse.move(x + 20, y, steps=3)
        page.mouse.up()

    change_range(page, drag)


@pytest.mark.parametrize("backend", ["embedded"])
def test_a_spike_of_one_second_is_found_from_a_year_away(database_url, plant, page):
    plant = changed(with_pump(plant, unit=UNIT), site={"timezone": "Europe/Madrid"})
    time, columns = plateaus([COLD[1], COLD[5]])
    columns["pump"] = np.where(time == T0 + 707, SPIKE_BAR, 4.0)
    columns["pump"][730:740] = np.nan
    spike = "2026-06-21 12:11:47"  # in Madrid
    fill(database_url, plant, time, columns, uniform_frames(time))
    with site(database_url, work=False) as server:
        page.goto(f"{server.url}/plants/hpms2/history?{YEAR}&tags=pump,pomp&kpis=thermal_power")
        note = page.locator("#history-note")
        expect(note).to_contain_text("Means over 6 h")
        expect(page.locator("#history-problem")).to_have_text("There is no tag “pomp”.")
        expect(page.locator("#history-trend .y2title")).to_have_text(UNIT)
        expect(page.locator("#history-trend .annotation")).to_have_text("UTC+01:00")
        expect(page.locator("#history-days-table tbody tr")).to_contain_text(["2026-06-21"])
        assert max(filter(None, trace(page, "pump extremes")["y"])) == SPIKE_BAR
        assert max(filter(None, trace(page, "pump")["y"])) < 4.01

        for _ in range(3):
            zoom_around(page, spike)
        expect(note).to_contain_text("Means over 1 s")
        expect(page.locator("#history-trend .annotation")).to_have_text("UTC+02:00")
        values = dict(zip(*(trace(page, "pump")[axis] for axis in "xy"), strict=True))
        assert [time for time, value in values.items() if value == SPIKE_BAR] == [spike]
        assert values["2026-06-21 12:12:15"] is None

        click_at(page, spike)
        expect(page.locator("#history-frame-caption")).to_contain_text(f"7 s before {spike} UTC+02:00")
        expect(page).to_have_url(re.compile(r"start=2026-06-21T10:.*at=2026-06-21T10:11:47Z"))
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").click()
        assert pd.read_csv(download.value.path())[f"pump [{UNIT}]"].max() == SPIKE_BAR

        for _ in range(3):
            change_range(page, lambda: page.locator("#history-trend .nsewdrag").last.dblclick(force=True))
        expect(page).to_have_url(re.compile(YEAR))
        page.locator("#history-export-step").click()
        page.get_by_role("option", name="1 s means").click()
        page.get_by_role("button", name="Excel").click()
        expect(page.locator("#history-export-note")).to_contain_text("holds 1,048,575 rows")

        page.get_by_label("From").fill("soon")
        page.keyboard.press("Enter")
        expect(page.locator("#history-problem")).to_contain_text("“soon” is not a time")
        page.get_by_role("button", name="All", exact=True).click()
        expect(page.get_by_label("From")).to_have_value("2026-06-21 12:00:00+02:00")
