import json

import pytest

from tests.support.recordings import T0

PLANT = "/api/v1/plants/hpms2"
GOOD = {"tag": "flux_1", "time": "2026-06-21T11:59:58+02:00", "value": 350.5}


async def test_pushed_data_is_there_when_the_reply_comes(api, stored):
    body = {"samples": [GOOD, {"tag": "flux_1", "time": T0 - 1, "value": None}]}
    for _ in range(2):
        assert (await api.post(f"{PLANT}/samples", json=body)).json() == {"samples": 2, "frames": 0}
    found = (await api.get(f"{PLANT}/tags/flux_1/samples")).json()
    assert (found["value"], found["quality"]) == ([pytest.approx(350_500), None], ["good", "bad"])

    frame = {"time": "2026-06-21T10:00:00Z", "format": "csv", "frame_unit": "K"}
    assert (
        await api.post(f"{PLANT}/frames", params=frame, content="673.15;683.15\n653.15;663.15\n")
    ).status_code == 200
    assert (await api.get(f"{PLANT}/frames/latest")).json()["values"] == [[400, 410], [380, 390]]


@pytest.mark.parametrize("backend", ["embedded"])
async def test_a_bad_push_takes_nothing_and_says_why(api, stored):
    def with_sample(**changed):
        return json.dumps({"samples": [GOOD, GOOD | changed]})

    for path, body, status, words in [
        ("samples", with_sample(tag="flo\0w"), 422, "no tag 'flo\\x00w'"),
        ("samples", with_sample(time=T0 + 7200), 422, "7200 s ahead"),
        ("samples", with_sample(time="2026-06-21 10:00"), 422, "samples.1.time: expected ISO 8601 with an offset"),
        ("samples", with_sample(value=float("nan")), 422, "samples.1.value: expected a finite number"),
        ("samples", with_sample(unit="W/m2"), 422, "samples.1.unit"),
        ("samples", "flow=5", 422, "Invalid JSON"),
        ("samples", " " * 8_000_001, 413, "larger than 8 MB"),
        ("frames?time=2026-06-21T10:00:00Z", "not a frame", 422, "frame.npy"),
        ("frames", "", 422, "time: Field required"),
    ]:
        response = await api.post(f"{PLANT}/{path}", content=body)
        assert (response.status_code, words in response.json()["detail"]) == (status, True), response.text
    for headers in ({"Sec-Fetch-Site": "cross-site"}, {"Origin": "http://localhost:9"}, {"Origin": "null"}):
        assert (await api.post(f"{PLANT}/samples", content=with_sample(), headers=headers)).status_code == 403
    assert (await api.get(PLANT)).json()["last_sample"] is None
    assert (
        await api.post(f"{PLANT}/samples", content=with_sample(), headers={"Origin": "http://localhost"})
    ).is_success
