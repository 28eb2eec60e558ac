"""What all pages have in common."""

import pytest
from playwright.sync_api import expect

from tests.support.pages import let_pass, open_in_place
from tests.support.recordings import changed
from tests.support.site import fill, site

NAME = "<img src=x onerror=alert(1)> & Co"
PAGES = {
    "receiver": "No data has arrived yet",
    "alarms": "Alarms are not being evaluated",
    "history": "This plant has no data yet",
    "tests/new": "No data is stored yet",
    "tests": "There are no tests yet",
    "tests/new?start=soon&end=0001-01-01": "No data is stored yet",
    "tests/new/table": "Drop a table here",
    "tests/overlay": "Choose up to",
    "import": "Nothing has been imported yet",
    "plan": "The flux can run",
    "nothing": "There is no page nothing",
    "instruments": "No source has reported",
}


@pytest.mark.parametrize("backend", ["embedded"])
def test_no_plant_and_then_an_empty_one_on_a_tablet(database_url, plant, page):
    main = page.locator("main")

    def shows(advice):
        expect(main).to_contain_text(advice)
        assert page.evaluate("document.documentElement.scrollWidth") <= 768, page.url
        assert page.locator(".shell > header").bounding_box()["height"] < 90, page.url

    page.set_viewport_size({"width": 768, "height": 1024})
    with site(database_url, work=False) as server:
        page.goto(server.url)
        shows("No plant yet")
        fill(database_url, changed(plant, name=NAME, simulated=False))
        let_pass(page, 5)
        shows("No data has arrived yet")
        expect(page.locator("#banner")).to_contain_text("Not live. No data has arrived yet. Check the sources")
        expect(page.locator("h1")).to_have_text(NAME)
        assert page.get_by_text("Simulated plant").count() == 0
        for address, advice in PAGES.items():
            open_in_place(page, f"/plants/hpms2/{address}")
            expect(page.locator(".live")).to_have_count(0)
            shows(advice)

        # Stale data strikes through only what claims to be the present.
        expect(page.locator("body")).to_have_class("stale")
        page.evaluate("document.querySelector('main').insertAdjacentHTML('beforeend', '<dd id=past>1</dd>')")
        expect(page.locator("#past")).to_have_css("text-decoration-line", "none")

        # A link and the way back keep the document, and so what was put into it.
        page.get_by_role("link", name="Alarms", exact=True).click()
        shows(PAGES["alarms"])
        page.go_back()
        shows(PAGES["instruments"])
        expect(page.locator("#past")).to_have_count(1)

        # As after an upgrade. The page learns of it when it next asks whether the server is there.
        page.evaluate("document.querySelector('meta[name=edition]').content = 'earlier'")
        with page.expect_event("load"):
            open_in_place(page, "/plants/other/live")
            expect(main).to_contain_text("There is no plant other")
        page.goto(f"{server.url}/docs")
        expect(page.get_by_text("/api/v1/plants/{plant}/kpis/latest").first).to_be_visible()
