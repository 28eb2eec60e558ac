from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from heliowatch.clock import to_datetime
from tests.support.clocks import wait_for
from tests.support.logs import csv_bytes, frame_files
from tests.support.recordings import T0, changed, plateaus, uniform_frames
from tests.support.references import COLD
from tests.support.site import fill, site

# On 2026-06-01, which can be read either way round.
START = T0 - 20 * 86_400


def add(page, files):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").click()
    chooser.value.set_files([{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files.items()])


def choose(page, label, option):
    expect(page.locator(".imports.busy")).to_have_count(0)
    page.get_by_label(label).first.click()
    page.get_by_role("option", name=option, exact=True).click()


@pytest.mark.parametrize("backend", ["embedded"])
def test_from_an_awkward_file_to_stored_data_and_back(database_url, page, plant):
    spare = ["t_in_2", "t_in_3", "t_out_2", "t_out_3", *(f"flux_{number}" for number in range(2, 9))]
    plant = changed(plant, tags=dict.fromkeys(spare))
    time, columns = plateaus([COLD[1], COLD[5]], seconds=300, period_s=5)
    columns = {name: columns[name] for name in plant.tags}
    time += START - T0
    columns["<b>FT101</b>"] = 3.6 * columns.pop("flow")
    columns["Wind speed"] = columns.pop("wind")
    columns["t_out_1"] += 273.15
    log = csv_bytes(time, columns, "%d/%m/%Y %H:%M:%S", sep=";", decimal=",")
    frames = frame_files(uniform_frames(time[::12]) | {START + 1.0: np.full((5, 4), 380.0)})
    period = {"start": to_datetime(START).isoformat(), "end": to_datetime(START + 595).isoformat()}
    fill(database_url, plant)
    with site(database_url) as server:
        page.goto(f"{server.url}/plants/hpms2/import")
        expect(page.get_by_text("Nothing has been imported yet")).to_be_visible()
        add(page, {"log.csv": log, **frames})

        expect(page.get_by_text("2 problems to settle first")).to_be_visible()
        expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
        page.locator(".obstacle", has_text="20260601T100001Z.npy has 5 × 4").get_by_role("button").click()
        expect(page.get_by_text("1 problem to settle first")).to_be_visible()
        choose(page, "Order of day and month", "Day first")
        page.get_by_role("button", name="It is in K").click()
        expect(page.get_by_label("Order of day and month").first).to_be_visible()
        expect(page.get_by_text("This period has no values for flow")).to_be_visible()
        expect(page.get_by_text("1 guessed tag to check below")).to_be_visible()
        choose(page, "Tag of <b>FT101</b>", "flow")
        choose(page, "Unit of <b>FT101</b>", "t/h")
        expect(page.get_by_text("Ready to import 840 values of 7 tags and 10 frames")).to_be_visible()
        expect(page.locator("#import-findings")).to_have_count(0)
        assert server.get("")["first_sample"] is None

        page.get_by_role("button", name="Import", exact=True).click()
        expect(page.get_by_text("840 new samples. 10 new frames. Its KPIs have been computed.")).to_be_visible()
        link = urlsplit(page.get_by_role("link", name="Make a test of this period").get_attribute("href"))
        assert (link.path, parse_qs(link.query)) == ("/plants/hpms2/tests/new", {k: [v] for k, v in period.items()})
        powers = [level["kpis"]["thermal_power"]["value"] for level in server.get("/levels", **period)["items"]]
        assert powers == pytest.approx([COLD[index].flow_kg_s * 74_859 for index in (1, 5)])

        page.reload()
        expect(page.get_by_text("Import 1 is stored")).to_be_visible()

        add(page, {"again.csv": log})
        choose(page, "Order of day and month", "Day first")
        expect(page.get_by_label("Unit of <b>FT101</b>").first).to_have_value("t/h")
        expect(page.get_by_text("This period already has stored data")).to_be_visible()
        page.get_by_role("button", name="Discard").click()
        expect(page.locator("#import-preview > *")).to_have_count(0)

        page.on("dialog", lambda dialog: dialog.accept())
        page.locator("#import-past").get_by_role("button", name="Undo").click()
        expect(page.get_by_text("Import 1 is undone")).to_be_visible()
        assert server.get("")["first_sample"] is None
        wait_for(lambda: server.get("/levels", **period)["items"] == [])
