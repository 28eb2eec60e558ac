import re

import pytest
from playwright.sync_api import expect

from tests.support.recordings import changed
from tests.support.site import fill, site


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def url(database_url, plant):
    fill(database_url, plant)
    fill(database_url, changed(plant, id="bare", name="Bare", tubes=None))
    with site(database_url, work=False) as server:
        yield server.url


def test_from_a_link_through_a_what_if_to_a_refusal(url, page):
    page.goto(f"{url}/plants/hpms2/plan?t_in=550&t_out=590&levels=4")
    results, rows = page.locator("#plan-results"), page.locator("#plan-levels > :first-child tbody tr")
    expect(results).to_contain_text("set by the film limit of 620 °C")
    expect(rows).to_have_count(4)
    expect(page.locator("#plan-power_on")).to_contain_text("if no error were shared")
    best = page.locator("#plan-semi_analytical .efficiency .plan-best")
    expect(best).to_contain_text("Reflectometer")
    expect(page.locator(".plan-plot .scatterlayer .trace")).to_have_count(6)

    page.get_by_label("Absorptance").fill("0.2")
    expect(best).to_contain_text("IR camera")
    expect(results).to_contain_text("Without the what-if")
    expect(page).to_have_url(re.compile(r"absorptance_percent=0\.2"))
    page.reload()
    expect(best).to_contain_text("IR camera")
    page.get_by_role("button", name="Reset").click()
    expect(best).to_contain_text("Reflectometer")

    page.get_by_label("Or levels of your own").fill("250, 400")
    expect(rows).to_have_count(2)
    expect(page.get_by_label("Number of levels")).to_be_disabled()

    page.get_by_label("Wind", exact=True).fill("<b>0,5</b>")
    expect(results).to_contain_text("Wind: expected a number such as 2.5, got '<b>0,5</b>'.")
    page.get_by_label("Wind", exact=True).fill("3")
    page.get_by_label("Outlet").first.fill("600")
    expect(results).to_contain_text("meets the film limit of 620 °C. What would work: 550 → 590 °C")
    expect(rows).to_have_count(0)

    page.goto(f"{url}/plants/bare/plan")
    expect(page.locator("main")).to_contain_text("Add [tubes] to the plant file")
