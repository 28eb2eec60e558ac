"""The Live and History pages of a trough field, in a browser."""

import time

import pytest
from playwright.sync_api import expect

from tests.support.fields import field, log
from tests.support.site import fill, site


@pytest.mark.parametrize("backend", ["embedded"])
def test_a_field_shows_its_runs_and_nothing_of_a_tower(database_url, page):
    # The stored data must stay live for as long as the test takes.
    lasting = {name: tag.model_dump() | {"max_age_s": 600} for name, tag in field().tags.items()}
    plant = field(runs={"hours": [0, 24], "duration_s": 1200, "max_duration_s": 1200}, tags=lasting)
    fill(database_url, plant, *log(plant, 32, 10, start=time.time() // 60 * 60 - 32 * 60))
    with site(database_url, work=False) as server:
        page.goto(f"{server.url}/plants/field/live")
        expect(page.locator("#field-efficiency")).to_contain_text("75.9 ± 3.8 %")
        expect(page.locator("#field-efficiency-budget")).to_contain_text("Systematic ± 3.8 %")
        expect(page.locator("#field-progress")).to_contain_text("Run under way")
        expect(page.locator("#field-progress")).to_contain_text("9:00 of 20:00 min")
        expect(page.locator("#field-criteria")).to_contain_text("3.0 ≤ 13 m/s")
        expect(page.locator("#field-runs")).to_contain_text("307 ± 13 MW")
        expect(page.locator("#field-trend .legend")).to_contain_text("Valid runs")
        expect(page.locator("main")).not_to_contain_text("power-on", ignore_case=True)
        assert page.evaluate("document.documentElement.scrollHeight") <= 1080

        page.get_by_role("link", name="History").click()
        expect(page.locator("#history-days-table")).to_contain_text("Incident energy")
        expect(page.locator("#history-days-table")).to_contain_text("75.9 ± 3.8 %")
        expect(page.locator("#history-trend")).to_contain_text("Incident power")
        expect(page.locator("main")).not_to_contain_text("Wall temperature")
