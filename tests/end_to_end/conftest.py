import asyncio
import contextlib

import pytest
from playwright.sync_api import expect, sync_playwright

_UNWANTED = (
    # Chromium's own address bar is a web page too, which costs each new window more than a second.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup", "InitialWebUI", "PreloadTopChromeWebUI"),
    *("SpareRendererForSitePerProcess", "RenderDocument"),
    # Playwright's own list, which ours replaces.
    *("AimEnabled", "AvoidCorsURLLoaderRestartOnRedirect", "AvoidUnnecessaryBeforeUnloadCheckSync", "HttpsUpgrades"),
    *("DestroyProfileOnBrowserClose", "HttpsFirstBalancedModeAutoEnable", "LensOverlay", "MediaRouter", "PaintHolding"),
    *("NetworkTimeServiceQuerying", "OptimizationHints", "PreconnectToSearch", "ThirdPartyStoragePartitioning"),
)
_FLAGS = (
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
    f"--disable-features={','.join(_UNWANTED)}",
)


@contextlib.contextmanager
def _running(loop):
    """Playwright's loop counts as running between its calls, which would keep every other test from starting one."""
    asyncio._set_running_loop(loop)
    try:
        yield
    finally:
        asyncio._set_running_loop(None)


@pytest.fixture(scope="session")
def _chromium(chromium_path):
    expect.set_options(timeout=60_000)
    with _running(None):
        playwright = sync_playwright().start()
        loop = asyncio.get_running_loop()
        browser = playwright.chromium.launch(executable_path=chromium_path, args=_FLAGS)
    yield browser, loop
    with _running(loop):
        browser.close()
        playwright.stop()


@pytest.fixture
def page(_chromium):
    """A wall display that fails the test if it asks another host for anything, or if a script fails."""
    browser, loop = _chromium
    foreign, crashes = [], []
    with _running(loop), browser.new_context(viewport={"width": 1920, "height": 1080}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("request", lambda r: r.url.startswith(("http://127.0.0.1", "data:", "blob:")) or foreign.append(r.url))
        page.on("pageerror", lambda error: crashes.append(str(error)))
        yield page
    assert (foreign, crashes) == ([], [])
