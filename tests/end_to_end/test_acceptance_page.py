"""An engineer takes a trough field from stored data to a saved verdict, in the browser alone."""

import pytest
from playwright.sync_api import expect

from tests.support.acceptance import HOUR, MIDNIGHT, field_log, guideline_field, projection_csv
from tests.support.site import fill, site

# As SAM saves it. Madrid's clocks are an hour ahead of standard time in June.
SAM = '"Time stamp","Field thermal power | (MWt)"\n' + "".join(
    f'"Jun 21, 09:{minute:02} am",320\n' for minute in (0, 15, 30, 45)
)


@pytest.mark.parametrize("backend", ["embedded"])
def test_from_a_range_to_a_saved_verdict(database_url, page):
    fill(database_url, guideline_field(), *field_log(MIDNIGHT + 10 * HOUR, MIDNIGHT + 11 * HOUR, period_s=30))
    main, energy = page.locator("main"), page.locator(".acceptance-verdicts > :first-child")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def enter(values):
        for label, value in values.items():
            page.get_by_label(label, exact=True).fill(value)

    def choose(name, text):
        page.locator("input[type=file]").set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        )

    with site(database_url) as server:
        page.goto(f"{server.url}/plants/field/acceptance")
        expect(main).to_contain_text("There are no acceptance tests yet")
        page.get_by_role("link", name="New acceptance test").click()
        enter(
            {
                "Name": "<i>Handover",
                "Start, Europe/Madrid": "2026-06-21 10:00",
                "End, Europe/Madrid": "2026-06-21 11:00",
            }
        )
        press("Create the test")
        expect(energy).to_contain_text("307 ± 13 MWh")
        expect(energy).to_contain_text("No projection is attached")

        press("Projection")
        stamps = page.get_by_role("combobox", name="Time stamps")
        choose("sam.csv", SAM)
        expect(stamps).to_have_value("At the start of each step")
        # Another file must not inherit what was right for SAM's.
        choose("other.csv", projection_csv(MIDNIGHT, MIDNIGHT + HOUR, 300))
        expect(stamps).to_have_value("")
        choose("sam.csv", SAM)
        expect(stamps).to_have_value("At the start of each step")
        press("Attach it")
        expect(energy).to_contain_text("320.0 MWh")
        expect(energy).to_contain_text("No verdict")

        press("Terms")
        page.get_by_role("combobox", name="Energy rule").click()
        page.get_by_role("option", name="Measured ≥ projected − tolerance").click()
        press("Apply the terms")
        expect(page.locator("#acceptance-terms-problem")).to_have_text(
            "Energy: expected a rule together with its tolerance, which may be 0."
        )
        enter({"Energy tolerance, %": "3", "Energy: model's U95, %": "2.5"})
        press("Apply the terms")
        expect(energy).to_contain_text("Fail")
        expect(energy).to_contain_text("The bands overlap")

        press("Terms")
        expect(page.get_by_label("Energy tolerance, %")).to_have_value("3")
        page.keyboard.press("Escape")

        press("Suspend")
        enter({"From, Europe/Madrid": "2026-06-21 10:30", "To, Europe/Madrid": "2026-06-21 11:00"})
        enter({"Reason, which the report will give": "Turbine trip"})
        press("Suspend this period")
        expect(energy).to_contain_text("160.0 ± 4.0 MWh")
        press("Take back suspension 1")
        expect(energy).to_contain_text("320.0 ± 8.0 MWh")

        press("Statements")
        enter({"Parties": "The owner and the contractor"})
        press("Apply the statements")
        expect(page.get_by_label("Parties", exact=True)).to_be_hidden()
        press("Save this result")
        press("Save")
        expect(main).to_contain_text("<i>Handover · saved result 1")
        expect(main).to_contain_text("give the same result")
        report = page.request.get(server.url + page.get_by_role("link", name="Open the report").get_attribute("href"))
        assert "The owner and the contractor" in report.text()
        assert "at least the projection less 3 %" in report.text()

        page.get_by_role("link", name="Range, budgets and exclusions").click()
        expect(main).to_contain_text("agree within their U95")
        expect(page.locator("#tests-budget")).to_contain_text("5.0 % of the result")
        expect(page.locator("#tests-check")).to_contain_text("Monte Carlo confirms")
        expect(main).not_to_contain_text("Pairs")
        page.get_by_role("link", name="All tests").click()
        # A click must not take the list back to how it was first drawn, before its tests had come.
        page.get_by_label("Overlay <i>Handover").check()
        expect(page.locator("#tests-list")).to_contain_text("75.9")
        expect(main).not_to_contain_text("Table of levels")
