"""From no accounts to a wall display that is signed out, in a browser."""

import pytest
from playwright.sync_api import expect

from tests.support.accounts import PASSWORD
from tests.support.site import fill, site

NAME = "<img src=x onerror=alert(1)>"


def sign_in(page, name, password=PASSWORD):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def create_account(page, name):
    page.locator("#access-name").fill(name)
    page.locator("#access-password").fill(PASSWORD)
    page.locator("#access-password-again").fill(PASSWORD)
    page.get_by_role("button", name="Create the account").click()
    expect(page.get_by_text(f"Created {name}.")).to_be_visible()


def choose_from_menu(page, item):
    page.locator("#account summary").click()
    page.locator("#account").get_by_text(item).click()


@pytest.mark.parametrize("backend", ["embedded"])
def test_an_admin_and_a_wall_display(database_url, plant, page, cheap_hashes):
    fill(database_url, plant)
    fill(database_url, plant.model_copy(update={"id": "a_second", "name": NAME}))
    blocked = []
    page.on("console", lambda message: "Content Security Policy" in message.text and blocked.append(message.text))
    page.on("dialog", lambda dialog: dialog.accept())
    banner = page.locator("#banner")
    with site(database_url, work=False) as server:
        api = server.client
        page.goto(server.url)
        expect(page.locator("h1")).to_have_text(plant.name)
        page.locator("h1").click()
        expect(page.locator(".plant .menu-items a").first).to_contain_text(NAME)
        choose_from_menu(page, "Accounts, tokens and journal")
        create_account(page, "ada")
        banner.get_by_role("link", name="Sign in").click()
        sign_in(page, "ada", "not the right one")
        expect(page.get_by_role("alert")).to_contain_text("The name or the password is wrong")
        sign_in(page, "ada")

        create_account(page, "wall")
        page.get_by_role("button", name="Edit ada").click()
        page.get_by_role("button", name="Remove").click()
        expect(page.get_by_text("ada is the last admin")).to_be_visible()
        page.keyboard.press("Escape")
        page.get_by_role("button", name="Edit wall").click()
        expect(page.get_by_role("dialog")).to_contain_text("Edit wall")
        page.locator("#access-edit-role").click()
        page.get_by_role("option", name="Operator").click()
        page.get_by_role("button", name="Apply").click()
        expect(page.get_by_role("row", name="wall")).to_contain_text("Operator")

        page.get_by_role("link", name="Tokens", exact=True).click()
        page.locator("#access-token-name").fill("script")
        page.get_by_role("button", name="Create the token").click()
        token = {"Authorization": f"Bearer {page.locator('#access-secret').inner_text()}"}
        assert api.get("/plants", headers=token).status_code == 200
        page.get_by_role("button", name="Revoke script").click()
        expect(page.get_by_text("Revoked script.")).to_be_visible()
        assert api.get("/plants", headers=token).status_code == 401

        api.post("/session", json={"name": "ada", "password": PASSWORD})
        hour = {"start": "2026-06-21T09:00:00Z", "end": "2026-06-21T10:00:00Z"}
        assert api.post("/plants/hpms2/tests", json={"name": NAME, **hour}).status_code == 201
        page.get_by_role("link", name="Journal", exact=True).click()
        expect(page.get_by_role("row", name="Revoke token")).to_contain_text("ada")
        page.get_by_label("Search").fill(NAME)
        page.keyboard.press("Enter")
        expect(page.locator("tbody tr")).to_have_count(1)
        expect(page.locator("tbody tr")).to_contain_text(NAME)
        choose_from_menu(page, "API reference")
        expect(page.locator(".auth-wrapper")).to_contain_text("Authorize")
        page.go_back()
        choose_from_menu(page, "Sign out")
        expect(page.locator("#sign-in")).to_be_visible()

        page.goto(f"{server.url}/plants/hpms2/import")
        sign_in(page, "wall")
        choose = page.get_by_role("button", name="Choose files")
        expect(choose).to_be_disabled()
        choose.click(force=True)
        expect(page.locator("#refusal")).to_have_text("This needs an engineer. You are signed in as an operator.")
        choose_from_menu(page, "Change password")
        for field, text in (("present", PASSWORD), ("new", NAME), ("again", NAME)):
            page.locator(f"#access-{field}").fill(text)
        page.get_by_role("button", name="Change the password").click()
        expect(page.get_by_text("The password is changed.")).to_be_visible()

        # An address to go on to that is not this server's is ignored.
        page.goto(f"{server.url}/sign-in?next=javascript:alert(1)")
        sign_in(page, "wall", NAME)
        expect(banner).to_contain_text("No data has arrived yet")
        assert page.locator("[data-denied]").count() == 0
        api.patch("/accounts/wall", json={"disabled": True})
        expect(banner).to_contain_text("Not live: this screen is signed out.")
        expect(banner.get_by_role("link")).to_have_text("Sign in")
    assert blocked == []
