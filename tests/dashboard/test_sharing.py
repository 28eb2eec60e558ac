"""Many viewers of the Live and Receiver pages: their work is done once, and nothing old or forbidden comes of that."""

import asyncio
import json
from collections import Counter

import httpx
import pytest

from heliowatch.api.app import create_api
from heliowatch.storage import plants
from heliowatch_dashboard.client import Api, ApiError
from heliowatch_dashboard.live import present
from heliowatch_dashboard.live.refresh import TOWER, View, refresh
from heliowatch_dashboard.receiver import refresh as receiver
from heliowatch_dashboard.sharing import Sharing
from tests.support.recordings import T0, catch_up, changed, plateaus, store
from tests.support.references import COLD

VIEW = View("hpms2", "15min", "light")


@pytest.fixture
def backend():
    return "embedded"


def giving(outcomes):
    async def work():
        await asyncio.sleep(0)
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    return work


async def test_a_result_is_shared_only_while_it_is_young(clock):
    sharing, work = Sharing(lambda error: False, clock.now), giving([1, 2, 3])
    assert await asyncio.gather(*(sharing.once("a", 1, work) for _ in range(5))) == [1] * 5
    clock.time += 0.9
    assert [await sharing.once(key, 1, work) for key in "ab"] == [1, 2]
    clock.time += 0.2
    assert await sharing.once("a", 1, work) == 3


@pytest.mark.parametrize(("status", "is_passed_on"), [(401, False), (403, False), (503, True)])
async def test_a_refusal_stays_with_whom_it_was_for_and_no_failure_is_kept(status, is_passed_on):
    sharing, error = Api(httpx.AsyncClient()).sharing, ApiError("No.", status)
    work = giving([error, "fine", "fine"])
    both = await asyncio.gather(sharing.once("a", 60, work), sharing.once("a", 60, work), return_exceptions=True)
    assert both == [error, error if is_passed_on else "fine"]
    assert await sharing.once("a", 60, work) == "fine"


async def test_the_others_are_served_when_the_first_leaves():
    sharing, done = Sharing(lambda error: False), asyncio.Event()
    first, second = (asyncio.create_task(sharing.once("a", 1, done.wait)) for _ in range(2))
    await asyncio.sleep(0)
    first.cancel()
    done.set()
    assert await second is True


@pytest.fixture(scope="module")
def plant(plant):
    return changed(plant, tags={"pressure": {"role": "other", "unit": "bar"}})


def trend(answer):
    return json.loads(answer["figures"]["live-trend"])


class Watched:
    """A plant whose data has come up to the clock's second, and the requests that the dashboard makes about it."""

    def __init__(self, engine, stored, clock):
        self.engine, self.stored, self.clock, self.asked = engine, stored, clock, Counter()
        transport, hooks = httpx.ASGITransport(create_api(engine, clock)), {"request": [self._count]}
        self.api = Api(httpx.AsyncClient(transport=transport, base_url="http://localhost", event_hooks=hooks))

    async def _count(self, request):
        self.asked[request.url.path.removeprefix("/api/v1/plants/hpms2")] += 1

    async def advance_to(self, second):
        await store(self.engine, self.stored, *plateaus(COLD[:1]), last=second + 1)
        await catch_up(self.engine)
        self.clock.time = second + 0.5


@pytest.fixture
async def watched(engine, stored, clock, monkeypatch):
    monkeypatch.setitem(Api.request.__kwdefaults__, "timeout_s", 60)
    monkeypatch.setattr(present, "_LONGEST_WAIT_S", 60)
    monkeypatch.setattr("heliowatch_dashboard.live.refresh._MOST_POINTS", 20)
    await (watched := Watched(engine, stored, clock)).advance_to(T0 + 100)
    return watched


async def test_twenty_viewers_cost_the_api_what_one_does(watched, monkeypatch):
    monkeypatch.setattr("time.time", lambda: T0)
    answers = await asyncio.gather(*(refresh(watched.api, TOWER, VIEW, {}) for _ in range(20)))
    assert set(watched.asked.values()) == {1}
    assert all(answer["flow"] == "3.19 kg/s" and trend(answer)["data"] for answer in answers)
    assert "pressure" not in str(answers[0]["state"])
    assert (await watched.api.of_plant("hpms2", "/tags", measuring=True))["total"] == 18
    dark = await refresh(watched.api, TOWER, View("hpms2", "15min", "dark"), {})
    assert trend(dark)["layout"]["paper_bgcolor"] != trend(answers[0])["layout"]["paper_bgcolor"]


async def test_the_receiver_page_is_drawn_once_for_all_and_follows_a_new_limit(watched, plant):
    view = receiver.View("hpms2", "film_temperature", "15min", "light", None, 0)
    answers = await asyncio.gather(*(receiver.refresh(watched.api, view, {}) for _ in range(20)))
    assert set(watched.asked.values()) == {1}
    assert all("≤ 620 °C" in str(answer["margins"]) and len(answer["figures"]) == 5 for answer in answers)
    assert set(await receiver.refresh(watched.api, view, answers[0]["drawn"])) == {"receipt", "drawn"}

    async with watched.engine.begin() as connection:
        await plants.register(connection, changed(plant, limits={"max_film_c": 610}))
    await asyncio.sleep(present.SHARED_S)
    later = await receiver.refresh(watched.api, view, answers[0]["drawn"])
    assert ("≤ 610 °C" in str(later["margins"]), "receiver-radiometers" in later["figures"]) == (True, False)


async def test_a_refresh_waits_for_news_and_sends_numbers_before_pictures(watched, monkeypatch):
    monkeypatch.setattr("time.time", lambda: T0)
    first = await refresh(watched.api, TOWER, VIEW, {})
    assert first["receipt"]["again"]
    waiting = asyncio.create_task(refresh(watched.api, TOWER, VIEW, first["drawn"]))
    while watched.asked["/kpis/latest"] < 4:
        assert not waiting.done()
        await asyncio.sleep(0.01)
    await watched.advance_to(T0 + 101)
    second = await waiting
    assert ("10:01:41" in second["receipt"]["time"], "figures" in second) == (True, False)

    monkeypatch.setattr("time.time", lambda: T0 + 2)
    drawn, with_map = second["drawn"], []
    for moment in (T0 + 102, T0 + 103):
        await watched.advance_to(moment)
        await asyncio.sleep(present._GLANCE_S)
        answer = await refresh(watched.api, TOWER, VIEW, drawn)
        drawn, with_map = answer["drawn"], [*with_map, "live-wall" in answer.get("figures", {})]
    assert with_map == [False, True]

    watched.clock.time += 60
    await asyncio.sleep(present._GLANCE_S)
    stale = (await refresh(watched.api, TOWER, VIEW, drawn))["receipt"]
    assert ("No data for" in stale["problem"], stale["again"]) == (True, False)


def test_the_age_of_a_shared_answer_goes_on():
    assert present.Latest({"age_s": 0.5}, asked=100).age_s(103) == 3.5
