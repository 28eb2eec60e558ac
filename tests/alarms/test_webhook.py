"""Delivery to a real HTTP server on loopback."""

import asyncio
import logging
import ssl

import pytest
from sqlalchemy import text

from heliowatch.acquisition.certificates import make_certificate
from heliowatch.storage.tables import metadata
from heliowatch.worker.alarming import deliver_once
from tests.support.alarms import pump, receiver, with_pump_alarm
from tests.support.clocks import eventually
from tests.support.history import PLANT, fetch, register

SECRET = "s3cret"
pytestmark = pytest.mark.parametrize("backend", ["embedded"])


@pytest.fixture
def server(monkeypatch):
    with receiver() as server:
        monkeypatch.setenv("HOOK", f"{server.url}/in/{SECRET}?key={SECRET}")
        yield server


async def hooked(engine, plant, **settings):
    return await register(engine, with_pump_alarm(plant, webhook={"url_env": "HOOK", **settings}))


async def drain(engine, clock):
    while await deliver_once(engine, clock):
        pass


async def test_retries_back_off_keep_the_order_and_the_id_and_give_no_secret_away(
    engine, plant, clock, api, server, tmp_path, caplog
):
    caplog.set_level(logging.DEBUG)
    (tmp_path / "token").write_text(f"Bearer {SECRET}\n")
    stored = await hooked(engine, plant, headers_file={"Authorization": tmp_path / "token"})
    await pump(engine, stored, clock, 12, 12, 12, 2, 2, 2)
    server.statuses += [503, 307, 500]
    began, attempts, replies = clock.time, [], []
    for second in range(15):
        clock.time = began + second
        await drain(engine, clock)
        attempts += [second] * (len(server.received) - len(attempts))
        if second == 2:
            replies = [await fetch(api, path) for path in ("/alarms/webhook", "/api/v1/alarms", "/alarms", "")]
    assert attempts == [0, 2, 6, 14, 14]
    assert (replies[0]["waiting"], replies[0]["attempts"], replies[1]["items"][0]["webhook_failing"]) == (2, 2, True)
    assert "Redirects are not followed" in replies[0]["error"]
    assert (await fetch(api, "/alarms/webhook"))["failing"] is False

    paths, headers, bodies = zip(*server.received, strict=True)
    assert set(paths) == {f"/in/{SECRET}?key={SECRET}"}
    assert {each["Authorization"] for each in headers} == {f"Bearer {SECRET}"}
    assert [each["Idempotency-Key"] for each in headers] == [body["id"] for body in bodies]
    assert bodies[:4] == (bodies[0],) * 4
    assert (bodies[0]["event"], bodies[4]["event"], bodies[0]["evidence"]["value"]) == ("raised", "returned", 12)
    assert bodies[4]["id"] != bodies[0]["id"]

    async with engine.connect() as connection:
        rows = [list(await connection.scalars(text(f"SELECT t::text FROM {name} t"))) for name in metadata.tables]
    assert "will be retried" in caplog.text
    assert SECRET not in f"{rows}{replies}{caplog.text}"


async def test_one_worker_delivers_and_another_takes_over_if_it_dies(engine, plant, clock, api, server):
    await hooked(engine, plant)
    for _ in range(2):
        assert (await api.post(f"{PLANT}/alarms/webhook/test")).status_code == 202
    server.may_answer.clear()
    first = asyncio.ensure_future(deliver_once(engine, clock))
    await eventually(lambda: server.received)
    assert (await deliver_once(engine, clock), len(server.received)) == (False, 1)
    first.cancel()
    await asyncio.wait([first])
    server.may_answer.set()

    async def delivered():
        await asyncio.gather(drain(engine, clock), drain(engine, clock))
        return not (await fetch(api, "/alarms/webhook"))["waiting"]

    await eventually(delivered)
    ids = [body["id"] for _, _, body in server.received]
    assert (len(ids), ids[0] == ids[1], ids[1] == ids[2]) == (3, True, False)


async def test_each_failure_is_named_and_a_message_is_given_up_in_the_end(
    engine, plant, clock, api, server, monkeypatch
):
    async def failure(url):
        monkeypatch.setenv("HOOK", url)
        clock.time += 60
        await drain(engine, clock)
        return await fetch(api, "/alarms/webhook")

    await hooked(engine, plant, timeout_s=0.1, give_up_after_h=1)
    await api.post(f"{PLANT}/alarms/webhook/test")
    server.may_answer.clear()
    assert "no answer within 0.1 s" in (await failure(server.url))["error"]
    server.may_answer.set()
    await hooked(engine, plant, give_up_after_h=1)
    for url, words in {"": "is not set", SECRET: "must be like https://", f"{SECRET}\n2": "one line"}.items():
        error = (await failure(url))["error"]
        assert (words in error, SECRET in error) == (True, False)
    clock.time += 3600
    state = await failure("")
    assert (state["waiting"], state["given_up"], state["failing"]) == (0, 1, True)

    server.statuses[:] = [400] * 3
    for _ in range(2):
        await api.post(f"{PLANT}/alarms/webhook/test")
    assert [(await failure(server.url))["waiting"] for _ in range(3)] == [2, 2, 0]
    state = await fetch(api, "/alarms/webhook")
    assert (state["given_up"], state["failing"]) == (2, False)


async def test_shelved_and_lesser_alarms_are_journalled_but_not_sent(engine, plant, clock, api, server):
    stored = await hooked(engine, plant, min_priority="high")
    await pump(engine, stored, clock, 12, 12, 12, 2, 2, 2)
    await hooked(engine, plant)
    await api.post(f"{PLANT}/alarms/pump_high/shelving", json={"duration_s": 20, "note": "Gauge in repair"})
    await pump(engine, stored, clock, 12, 12, 12, 12)
    await drain(engine, clock)
    sent = [(body["event"], body["state"], body["note"]) for _, _, body in server.received]
    assert sent == [("shelved", "shelved", "Gauge in repair"), ("shelving_expired", "unacknowledged", None)]
    assert (await fetch(api, "/alarms/journal"))["total"] == 5


async def test_a_certificate_is_checked(engine, plant, clock, api, monkeypatch, tmp_path):
    certificate, key = tmp_path / "server.pem", tmp_path / "server.key"
    make_certificate(certificate, key, "localhost")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with receiver(tls) as server:
        monkeypatch.setenv("HOOK", server.url.replace("127.0.0.1", f"ana:{SECRET}@localhost"))
        await hooked(engine, plant)
        await api.post(f"{PLANT}/alarms/webhook/test")
        await drain(engine, clock)
        assert "not trusted" in (await fetch(api, "/alarms/webhook"))["error"]
        await hooked(engine, plant, ca_certificate=certificate)
        clock.time += 60
        await drain(engine, clock)
    assert [headers["Authorization"] for _, headers, _ in server.received] == ["Basic YW5hOnMzY3JldA=="]
