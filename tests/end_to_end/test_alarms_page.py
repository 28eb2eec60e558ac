"""An operator's visit, in a real browser."""

import contextlib
import re
import threading
import time

import asyncpg
import pytest
from playwright.sync_api import expect

from heliowatch.plant.schema import Plant
from tests.support.alarms import PUMP_HIGH, receiver, with_pump_alarm
from tests.support.clocks import wait_for
from tests.support.pages import let_pass
from tests.support.site import fill, run, site

PROMPT = {"on_delay_s": 0, "off_delay_s": 0, "priority": "high", "advice": "Open the bypass."}


@pytest.fixture
def hook(monkeypatch):
    with receiver() as server:
        monkeypatch.setenv("HOOK", server.url)
        yield server


@pytest.fixture
def server(database_url, plant, hook):
    """Two plants. The pump of hpms2 reports `server.pressure` twice a second."""
    fill(database_url, with_pump_alarm(plant, added={"pump_high": PUMP_HIGH | PROMPT}, webhook={"url_env": "HOOK"}))
    fill(database_url, Plant.model_validate(plant.model_dump() | {"id": "second", "name": "Second receiver"}))
    done = threading.Event()

    def feed(server):
        while not done.wait(0.5):
            sample = {"tag": "pump", "time": time.time(), "value": server.pressure}
            server.client.post("/plants/hpms2/samples", json={"samples": [sample]})

    with site(database_url) as server:
        server.pressure, feeder = 2, threading.Thread(target=feed, args=(server,))
        feeder.start()
        try:
            yield server
        finally:
            done.set()
            feeder.join()


@contextlib.contextmanager
def stalled_evaluation(database_url):
    """As if the worker had last finished an evaluation a minute ago."""

    async def execute(statement):
        connection = await asyncpg.connect(database_url)
        await connection.execute(statement)
        await connection.close()

    stall = """LOCK alarm_watches;
        UPDATE alarm_watches SET evaluated = now() - interval '1 min';
        CREATE RULE stall AS ON UPDATE TO alarm_watches DO INSTEAD NOTHING"""
    run(execute(stall))
    yield
    run(execute("DROP RULE stall ON alarm_watches"))


@pytest.mark.parametrize("backend", ["embedded"])
def test_from_the_banner_to_the_journal(server, hook, page, database_url):
    banner, row = page.locator("#alarm-banner"), page.locator("[data-alarm=pump_high]")
    dialog = page.get_by_role("dialog")
    wait_for(lambda: server.get("/alarms")["total"])
    with page.expect_response(re.compile(r"/api/v1/alarms")):
        page.goto(f"{server.url}/plants/second/live")
    expect(banner).to_be_hidden()

    hook.statuses += [503] * 100
    server.pressure = 12
    expect(banner).to_contain_text("HPMS-II receiver: Pump pressure: 12 bar is above the limit of 10 bar.")
    expect(banner).to_contain_text("Webhook fails for HPMS-II receiver.")
    assert page.evaluate("document.documentElement.scrollHeight") <= 1080
    banner.get_by_role("link", name="Pump pressure").click()
    expect(page.locator("main")).to_contain_text("no safety system")
    expect(page.locator("#alarms-webhook")).to_contain_text("The receiver answered with status 503.")
    hook.statuses.clear()

    # The alarm returns and comes back while the dialog is open.
    row.get_by_role("button", name="Acknowledge Pump pressure").click()
    expect(dialog).to_contain_text("12 bar is above")
    server.pressure = 2
    expect(row).to_have_attribute("data-state", "returned_unacknowledged")
    server.pressure = 13
    expect(row).to_have_attribute("data-state", "unacknowledged")
    dialog.get_by_role("button", name="Confirm").click()
    expect(dialog).to_contain_text("since you saw it")
    dialog.get_by_role("button", name="Close").click()

    row.get_by_role("button", name="Acknowledge Pump pressure").click()
    expect(dialog).to_contain_text("13 bar is above")
    dialog.get_by_label("Note").fill("Bypass <b>opened</b>")
    dialog.get_by_role("button", name="Confirm").click()
    expect(row).to_contain_text("Acknowledged by local user: Bypass <b>opened</b>")
    expect(page.locator("#alarms-journal")).to_contain_text("Bypass <b>opened</b>")
    server.pressure = 14
    expect(row).to_contain_text("Now: 14 bar")

    row.get_by_role("button", name="Shelve Pump pressure").click()
    dialog.get_by_label("Reason").fill("Gauge in repair")
    dialog.get_by_label("Reason").press("Enter")
    expect(row).to_have_attribute("data-state", "shelved")
    expect(banner).to_be_hidden()

    with stalled_evaluation(database_url):
        expect(banner).to_contain_text("Alarms are not being evaluated.")
        expect(row).to_contain_text("Now: Not being evaluated.")
    expect(banner).to_be_hidden()

    with server.hanging():
        let_pass(page, 60)
        expect(banner).to_contain_text("Alarms are not known: the server is silent.")
    expect(banner).to_be_hidden()
    page.set_viewport_size({"width": 768, "height": 1024})
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
