import pytest
from playwright.sync_api import expect, sync_playwright


@pytest.fixture
def page(chromium_path):
    """A wall display that fails the test if it asks another host for anything."""
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium_path, args=flags)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.set_default_timeout(60_000)
        foreign, crashes = [], []
        page.on("request", lambda r: r.url.startswith(("http://127.0.0.1", "data:", "blob:")) or foreign.append(r.url))
        page.on("pageerror", lambda error: crashes.append(str(error)))
        yield page
        browser.close()
    assert (foreign, crashes) == ([], [])
