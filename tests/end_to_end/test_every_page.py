"""What all pages have in common."""

import pytest
from playwright.sync_api import expect

from tests.support.site import fill, site

PAGES = {
    "live": "No data has arrived yet",
    "history": "This plant has no data yet",
    "tests": "There are no tests yet",
    "tests/new": "No data is stored yet",
    "tests/new?start=soon&end=0001-01-01": "No data is stored yet",
    "tests/new/table": "Drop a table here",
    "tests/overlay": "Choose up to",
    "import": "Nothing has been imported yet",
    "plan": "The flux can run",
    "instruments": "No source has reported",
}


@pytest.mark.parametrize("backend", ["embedded"])
def test_an_empty_plant_on_a_tablet(database_url, plant, page):
    fill(database_url, plant)
    page.set_viewport_size({"width": 768, "height": 1024})
    with site(database_url) as server:
        for address, advice in PAGES.items():
            page.goto(f"{server.url}/plants/hpms2/{address}")
            expect(page.locator("main")).to_contain_text(advice)
            assert page.evaluate("document.documentElement.scrollWidth") <= 768, address
            assert page.locator("header").bounding_box()["height"] < 90, address

        # Stale data strikes through only what claims to be the present.
        expect(page.locator("body")).to_have_class("stale")
        page.evaluate("document.querySelector('main').insertAdjacentHTML('beforeend', '<dd id=past>1</dd>')")
        expect(page.locator("#past")).to_have_css("text-decoration-line", "none")
