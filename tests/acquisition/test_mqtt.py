"""MQTT against Mosquitto on loopback."""

import json
import time

import pytest

from heliowatch.acquisition import payloads
from heliowatch.acquisition.arrivals import Arrivals
from heliowatch.acquisition.freshness import Freshness
from heliowatch.acquisition.payloads import Reading, Unreadable
from heliowatch.acquisition.problems import Tally
from heliowatch.analysis.recording import Quality
from heliowatch.plant.sources import Topic
from heliowatch_simulators.faults import Fault
from heliowatch_simulators.mqtt_server import HEARTBEAT
from tests.support.clocks import eventually
from tests.support.sources import listening, publishing, serving

# 2026-06-21 10:00 UTC
TEN = 1_782_036_000
JSON = Topic(topic="t", value_field="v", time_field="t")


@pytest.fixture
async def broker():
    async with serving("mqtt") as server:
        yield server


def read(payload, fields=JSON):
    return payloads.reading(payloads.parse(payload), fields, (True, "good", 192), "Europe/Madrid")


@pytest.mark.parametrize(
    "stamp",
    [TEN, TEN * 1000, TEN * 10**9, str(TEN), "2026-06-21T10:00:00Z", "2026-06-21 12:00:00", "2026-06-21T05:00-05:00"],
)
def test_forms_of_time(stamp):
    assert read(json.dumps({"v": 1, "t": stamp}).encode()).time == TEN


@pytest.mark.parametrize("stamp", ["21/06/2026", 12_345, [], 1e300, "0001-01-01T00:00+23:00", True])
def test_a_time_that_cannot_be_read_is_noted(stamp):
    assert read(json.dumps({"v": 1, "t": stamp}).encode()) == Reading(1, Quality.GOOD, None, True)


@pytest.mark.parametrize(
    ("payload", "value"), [(b"5.25", 5.25), (b" +5.25\r\n", 5.25), (b'"5.25"', 5.25), (b"true", 1)]
)
def test_plain_payloads(payload, value):
    assert read(payload, Topic(topic="t")).value == value


@pytest.mark.parametrize(
    "payload", [b"5,25", b"1_0", b"\xff\xfe", b"5 kg/s", b'{"v": 1}', b"[" * 99_999, b"9" * 400], ids=range(7)
)
def test_a_plain_payload_that_is_no_number_is_not_guessed_at(payload):
    with pytest.raises(Unreadable):
        read(payload, Topic(topic="t"))


@pytest.mark.parametrize(
    ("code", "value", "quality"),
    [
        (192, 1, Quality.GOOD),
        ("Good", 1, Quality.GOOD),
        (True, 1, Quality.GOOD),
        (1, 1, Quality.BAD),
        (False, "?", Quality.BAD),
        (True, None, Quality.NOT_A_NUMBER),
        (True, "NaN", Quality.NOT_A_NUMBER),
    ],
)
def test_quality_and_nested_fields(code, value, quality):
    fields = Topic(topic="t", value_field="values.0.Loop.Flow", quality_field="q")
    assert read(json.dumps({"values": [{"Loop.Flow": value}], "q": code}).encode(), fields).quality is quality


async def test_plain_and_shared_topics_carry_on_past_bad_payloads(plant, broker):
    topics = {"flow": "plain"} | {tag: {"topic": "both", "value_field": tag} for tag in ("dni", "wind")}
    async with listening(plant, {"protocol": "mqtt", "url": broker.source()["url"], "topics": topics}) as monitor:
        await eventually(lambda: monitor.up)
        for topic, payload in [
            ("plain", b"\xff\x00"),
            ("plain", "5.5"),
            ("both", '{"dni": 800, "wind": "calm"}'),
            ("both", '{"other": 1}'),
            ("both", "1" * (2**20 + 1)),
            ("both", '{"wind": 3}'),
        ]:
            await broker.send(topic, payload)
        await eventually(lambda: monitor.of("wind"))
        await monitor.reports("4 payloads were set aside. The last, on both, is larger than 1 MiB.")
    assert [(sample.tag, sample.value) for sample in monitor.taken] == [("flow", 5.5), ("dni", 800), ("wind", 3)]


async def test_a_retained_message_without_a_time_is_never_a_sample(plant, broker):
    await broker.inject(Fault.RETAINED)
    await broker.send(HEARTBEAT, "alive", retain=True)
    async with publishing(broker), listening(plant, broker.source(), {"max_age_s": 1}) as monitor:
        await monitor.reports("only a retained message, which is not live, for dni")
        async with broker.suffering(Fault.DOWN):
            await monitor.fails()
        for _ in range(3):
            await monitor.sees("flow", 5)
    assert monitor.of("dni") == []


async def test_a_retained_message_keeps_its_own_time_however_often_it_comes(plant, broker):
    then = round(time.time()) - 3600
    await broker.send("heliowatch/dni", json.dumps({"value": 700, "time": then}), retain=True)
    await broker.send("heliowatch/flow", json.dumps({"value": 4, "time": then + 7200}), retain=True)
    await broker.send(HEARTBEAT, "alive", retain=True)
    async with listening(plant, broker.source()) as monitor:
        await eventually(lambda: monitor.taken)
        await broker.link.cut()
        await monitor.fails()
        await broker.link.open()
        await eventually(lambda: monitor.up)
        await broker.send("heliowatch/t_amb", '{"value": 20}')
        await eventually(lambda: monitor.of("t_amb"))
    assert [(sample.tag, sample.time) for sample in monitor.taken[:-1]] == [("dni", then)]


async def test_a_live_heartbeat_vouches_for_a_dated_retained_value(plant, broker):
    await broker.send("heliowatch/dni", json.dumps({"value": 700, "time": time.time() - 3600}), retain=True)
    await broker.inject(Fault.CONSTANT)
    began = time.time()
    async with publishing(broker), listening(plant, broker.source()) as monitor:
        await eventually(lambda: any(sample.time > began for sample in monitor.of("dni")))
    assert (set(monitor.values("dni")), monitor.problem) == ({700}, "")


async def test_without_a_heartbeat_a_quiet_tag_is_not_held(plant, broker):
    async with publishing(broker), listening(plant, broker.source(), {"max_age_s": 1}, heartbeat_topic=None) as monitor:
        await monitor.sees("dni", 900)
        await broker.inject(Fault.CONSTANT)
        await monitor.reports("Nothing is arriving for dni.")
        await monitor.sees("flow", 5)
    assert monitor.of("dni")[-1].time < monitor.of("flow")[-1].time - 0.9


async def test_a_flood_is_bounded_and_every_message_is_accounted_for(plant, broker):
    async with listening(plant, broker.source(), max_queued=5, clock="receive", heartbeat_topic=None) as monitor:
        await eventually(lambda: monitor.up)
        async with broker.suffering(Fault.FLOOD):
            await broker.publish({"dni": 1.0}, time.time())
        await broker.publish({"dni": 2.0}, time.time())
        await eventually(lambda: 2 in monitor.values("dni"))
    dropped = int(monitor.problem.partition(" messages were dropped")[0].split()[-1])
    assert dropped + len(monitor.taken) == 2002


def arriving(plant, stamps_and_arrivals):
    """The samples, as (time, stamp), of readings whose value is their stamp."""
    arrivals = Arrivals("dni", Freshness(plant.tags, True, 5), 5, Tally("lost", "lost"))
    given = [arrivals.live(Reading(stamp, Quality.GOOD, stamp), now) for stamp, now in stamps_and_arrivals]
    return [(sample.time, sample.value) for samples in given for sample in samples]


def test_a_backlog_keeps_its_times_and_never_looks_live(plant):
    backlog = [(stamp, 1000 + (stamp - 400) / 100) for stamp in range(400, 1007)]
    assert arriving(plant, backlog) == [(stamp, stamp) for stamp, _ in backlog]


def test_a_slow_clock_loses_no_reading(plant):
    assert arriving(plant, [(100 + n, 7300 + n) for n in range(5)]) == [(7300 + n, 100 + n) for n in range(5)]


def test_a_repeated_reading_is_not_news_and_an_overtaken_one_is_not_the_latest(plant):
    assert arriving(plant, [(100, 100), (100, 101), (103, 103), (102, 103.1)]) == [(100, 100), (103, 103), (102, 102)]
