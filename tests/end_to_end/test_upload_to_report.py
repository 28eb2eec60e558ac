"""An engineer's way through the browser, from a logger's files to a report."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.level_tables import levels_csv
from tests.support.logs import csv_bytes, frame_files
from tests.support.pages import cut_off, type_and_send
from tests.support.recordings import plateaus, uniform_frames
from tests.support.references import COLD, HOT
from tests.support.site import fill, site

NAME = "Cold <b>day</b>"


def choose_files(page, control, files):
    with page.expect_file_chooser() as chooser:
        control.click()
    chooser.value.set_files([{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files.items()])


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def exclude(page, what, reason):
    press(page, f"Exclude {what}")
    expect(page.get_by_role("dialog")).to_contain_text(f"Exclude {what}")
    page.get_by_label("Reason, which").fill(reason)
    press(page, "Exclude it")
    expect(page.get_by_role("cell", name=reason)).to_be_visible()


def efficiencies(page):
    """The power-on points as they are drawn, in percent."""
    page.locator("#tests-efficiency .point").first.wait_for()
    return page.evaluate("document.querySelector('#tests-efficiency .js-plotly-plot').data[0].y")


@pytest.mark.parametrize("backend", ["embedded"])
def test_from_upload_to_report(database_url, page, plant, tmp_path):
    # The reference levels, and a seventh with a flowmeter that reads 3 % high.
    time, columns = plateaus([*COLD, COLD[0]._replace(flow_kg_s=3.29)], seconds=300, period_s=5)
    files = {"log.csv": csv_bytes(time, columns), **frame_files(uniform_frames(time[::12]))}
    fill(database_url, plant)
    with site(database_url) as server:
        page.goto(f"{server.url}/plants/hpms2/tests")
        page.locator("#tests-list").get_by_role("link", name="Import").click()
        choose_files(page, page.get_by_role("button", name="Choose files"), files)
        expect(page.get_by_text(re.compile("Ready to import .* 35 frames"))).to_be_visible()
        press(page, "Import")
        page.get_by_role("link", name="Make a test of this period").click()

        expect(page.get_by_label("Start, UTC")).to_have_value("2026-06-21 10:00:00")
        press(page, "Create the test")
        expect(page.get_by_text("Give the test a name.")).to_be_visible()
        page.get_by_label("Name").fill(NAME)
        type_and_send(page.get_by_label("Least flux ratio"), "2", page.get_by_role("button", name="Create the test"))
        assert len(efficiencies(page)) == 7

        exclude(page, "level 7", "Gas in the flowmeter")
        exclude(page, "pair 6 and 2", "Second thoughts")
        expect(page.get_by_text("Pairs, 3 of 4 used")).to_be_visible()
        press(page, "Take back pair of levels 2, 6")
        expect(page.get_by_text("Pairs, 4 of 4 used")).to_be_visible()
        # The reference power-on efficiencies of the lowest and the highest level.
        assert efficiencies(page)[::5] == pytest.approx([88.29, 91.35], abs=0.005)
        expect(page.locator("#tests-budget tbody tr").first).to_contain_text("Solar absorptance")
        expect(page.locator("#tests-check tr", has_text="Power-on efficiency")).to_contain_text("confirmed")
        assert [cut_off(page, width) for width in (768, 1366, 1536)] == [[], [], []]
        assert "Levels" in cut_off(page, 400)

        press(page, "Save this result")
        type_and_send(page.get_by_label("Note, if you wish"), "As sent")
        expect(page.get_by_role("heading", name=f"{NAME} · saved result 1")).to_be_visible()
        expect(page.get_by_text("give the same result")).to_be_visible()
        expect(page.locator("#tests-since")).to_contain_text("As sent")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the report").click()
        download.value.save_as(tmp_path / "report.html")

        page.get_by_role("link", name="All tests").click()
        page.get_by_role("link", name="Table of levels").click()
        choose_files(page, page.get_by_text("Drop a table here"), {"hot.csv": levels_csv(HOT).encode()})
        expect(page.locator("#tests-table-preview")).to_contain_text("7.103")
        page.get_by_label("Name").fill("Hot table")
        page.get_by_label("Least flux ratio").fill("2")
        press(page, "Create the test")
        assert efficiencies(page)[::4] == pytest.approx([77.91, 85.46], abs=0.005)

        page.get_by_role("link", name="All tests").click()
        page.get_by_label(f"Overlay {NAME}").check()
        page.get_by_label("Overlay Hot table").check()
        press(page, "Overlay the ticked tests")
        expect(page.locator("#tests-overlay-efficiency-power_on .legendtext")).to_have_text(["Hot table", NAME])
        page.goto(f"{server.url}/plants/hpms2/tests?t_in_min=500")
        expect(page.locator(".tests-name a")).to_have_text(["Hot table"])

        page.on("dialog", lambda dialog: dialog.accept())
        page.locator("nav").get_by_role("link", name="Import").click()
        page.locator("#import-past").get_by_role("button", name="Undo").click()
        expect(page.get_by_text("Import 1 is undone")).to_be_visible()
        page.locator("nav").get_by_role("link", name="Tests").click()
        page.get_by_role("link", name=NAME).click()
        expect(page.get_by_text("No steady level was found")).to_be_visible()
        page.locator("#tests-since").get_by_role("link", name="1").click()
        expect(page.get_by_role("heading", name=f"{NAME} · saved result 1")).to_be_visible()
        expect(page.get_by_text("would change saved result 1")).to_be_visible()
        assert efficiencies(page)[::5] == pytest.approx([88.29, 91.35], abs=0.005)

        page.get_by_role("link", name="Back to the test").click()
        expect(page.get_by_text("An exclusion matches no level at present")).to_be_visible()
        expect(page.locator("#tests-efficiency")).to_have_count(0)
        press(page, "Edit")
        press(page, "Delete the test")
        expect(page.locator(".tests-name a")).to_have_text(["Hot table"])

    page.goto("about:blank")
    page.set_content((tmp_path / "report.html").read_text())
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    for text in ("Simulated plant", "6 of 7 steady levels", "88.3 ±", "Gas in the flowmeter", "Saved result 1"):
        expect(page.locator("body")).to_contain_text(text)
    expect(page.get_by_role("img", name="Efficiency against incident flux").locator("circle")).to_have_count(6)
    assert page.pdf(prefer_css_page_size=True).startswith(b"%PDF")
