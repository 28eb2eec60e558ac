"""Several cameras through the routes, the database and the worker."""

import io
from functools import partial

import numpy as np
import pytest

from heliowatch.clock import to_datetime
from heliowatch.plant.loading import load_example
from heliowatch.storage import faces, frames, plants
from heliowatch.worker import revising
from tests.support.cameras import PICTURES, cylinder, loss_w, seen_by, steady, wall_c, whole_wall_c
from tests.support.logs import Importer, csv_bytes
from tests.support.recordings import T0, catch_up, store

AT_THE_SEAM = partial(wall_c, spot_deg=184)
LOSS_W = pytest.approx(loss_w(whole_wall_c(AT_THE_SEAM)), rel=3e-4)
on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


def npy(pixels_c):
    file = io.BytesIO()
    np.save(file, pixels_c)
    return file.getvalue()


class Tower:
    def __init__(self, api, engine, clock):
        self.api, self.engine, self.clock, self.noise = api, engine, clock, np.random.default_rng(0)

    async def register(self, plant):
        async with self.engine.begin() as connection:
            self.stored = await plants.register(connection, plant)

    async def get(self, path, **parameters):
        reply = await self.api.get(f"/api/v1/plants/{self.stored.id}{path}", params=parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()

    async def push(self, second, camera, pixels_c=None):
        if pixels_c is None:
            pixels_c = self.noise.normal(seen_by(PICTURES[camera], AT_THE_SEAM), 0.2)
        parameters = {"time": T0 + second} | ({"camera": camera} if camera else {})
        return await self.api.post(f"/api/v1/plants/{self.stored.id}/frames", params=parameters, content=npy(pixels_c))

    async def loss(self):
        await catch_up(self.engine)
        return (await self.get("/kpis/latest"))["kpis"]["loss_semi_analytical"]


@pytest.fixture
async def tower(api, engine, clock):
    tower = Tower(api, engine, clock)
    await tower.register(cylinder(PICTURES))
    await store(engine, tower.stored, *steady(120))
    clock.time = T0 + 120
    return tower


@on_both_databases
async def test_pushed_frames_give_the_loss_and_one_map_and_are_reduced_again(tower, monkeypatch):
    for second in (30, 60, 90, 110):
        for camera in PICTURES:
            assert (await tower.push(second, camera)).status_code == 200
    assert (await tower.loss())["value"] == LOSS_W
    state, found = await tower.get("/camera"), await tower.get("/maps/wall_temperature/latest")
    assert (state["usable"], state["seen"], found["reason"], found["seen"], found["U95"]) == (True, 1, None, 1, 40)
    # The face starts at 180 degrees and bearings fall, so 184 is 4 degrees short of its right edge.
    assert (found["peak"]["x_m"], found["peak"]["y_m"]) == pytest.approx((np.pi * 5.1 * 356 / 360, 4.5), abs=0.1)
    assert state["cameras"][1]["span_m"] == pytest.approx(np.pi * 5.1 * np.array([350, 130]) / 360)
    past = await tower.get("/maps/wall_temperature/at", time=T0 + 112)
    assert (past["values"], past["offset_s"], past["current"]) == (found["values"], -2, True)
    frame = await tower.get("/frames/latest", camera="west")
    assert (frame["camera"], frame["shape"], frame["values"][0][0]) == ("west", [31, 90], None)

    # Batches end among frames that share a time.
    monkeypatch.setattr(revising, "FRAMES_PER_BATCH", 2)
    await tower.register(cylinder({name: view | {"max_angle_deg": 54} for name, view in PICTURES.items()}))
    assert "waits to be reduced" in (await tower.get("/camera"))["reason"]
    await tower.register(cylinder({name: view | {"range_c": [-40, 690]} for name, view in PICTURES.items()}))
    await catch_up(tower.engine)
    async with tower.engine.connect() as connection:
        series = await frames.read(connection, "tower", T0, T0 + 120)
    assert [(series.of_camera(name).seen < 1).sum() for name in PICTURES] == [0, 4, 4]


async def test_a_stale_or_implausible_camera_is_named_and_leaves_a_hole(tower):
    await tower.push(10, "north")
    for second in (60, 90, 115):
        await tower.push(second, "east")
        await tower.push(second + 1, "west")
    assert (await tower.loss())["reason"].startswith("Camera north: No IR frame in the last 45 s")
    state, found = await tower.get("/camera"), await tower.get("/maps/wall_temperature/latest")
    assert [(each["usable"], each["age_s"]) for each in state["cameras"]] == [(False, 110), (True, 5), (True, 4)]
    assert found["reason"] == state["reason"]
    # Its neighbours reach to 50 degrees on either side of north.
    assert found["seen"] == pytest.approx(260 / 360, abs=0.005)
    assert found["values"][0][len(found["values"][0]) // 2] is None
    assert (await tower.get("/frames/latest"))["camera"] == "west"
    assert (await tower.get("/frames/latest", camera="north"))["stale"]
    assert "Camera north" in (await tower.get("/maps/wall_temperature/at", time=T0 + 115))["reason"]

    await tower.push(118, "north", seen_by(PICTURES["north"]) + 273.15)
    async with tower.engine.connect() as connection:
        cameras, _ = await faces.cameras_at(connection, tower.stored, T0 + 119)
        face, _ = await faces.face_of(connection, tower.stored, *faces.shown_frames(cameras))
    assert (face.time, face.frame_times) == (T0 + 116, {"east": T0 + 115, "west": T0 + 116})
    assert "kelvin" in face.missing["north"]


@pytest.mark.parametrize("order", [1, -1])
async def test_a_frozen_camera_is_found_in_whatever_order_its_frames_come(tower, order):
    stuck_c = tower.noise.normal(seen_by(PICTURES["east"], AT_THE_SEAM), 0.2)
    for second in (-1000, 100, 115)[::order]:
        await tower.push(second, "east", stuck_c)
        await tower.push(second, "north")
        await tower.push(second, "west")
    assert (await tower.loss())["reason"].startswith("Camera east: The camera has sent the very same picture")
    assert [each["frozen"] for each in (await tower.get("/camera"))["cameras"]] == [False, True, False]
    for path, when in (("latest", {}), ("at", {"time": T0 + 115})):
        assert "frozen" in (await tower.get(f"/maps/wall_temperature/{path}", **when))["reason"]

    # One repeat, as during the camera's own flat-field correction, is no fault.
    for second in (116, 119):
        await tower.push(second, "east", stuck_c + 0.1)
    assert (await tower.get("/camera"))["usable"]


async def test_a_frame_needs_a_camera_that_the_plant_has(tower, plant):
    for camera, words in ((None, "has several cameras"), ("roof", "no camera 'roof'"), ("a\0", "no camera")):
        reply = await tower.push(0, camera, np.full((2, 2), 400.0))
        assert (reply.status_code, words in reply.text, "north, east, west" in reply.text) == (422, True, True)
    await tower.register(plant)
    assert "has one camera" in (await tower.push(0, "north")).text


async def test_a_record_corrects_one_camera_and_sets_the_maps_uncertainty(tower):
    await tower.push(110, "east")
    before = await tower.get("/maps/wall_temperature/latest")
    record = {"instrument": "camera.east", "valid_from": "2026-01-01T00:00Z", "offset": -7, "u": 3}
    assert (await tower.api.post("/api/v1/plants/tower/calibrations", json=record)).json()["unit"] == "degC"
    after = await tower.get("/maps/wall_temperature/latest")
    assert (after["peak"]["value"], after["U95"]) == (pytest.approx(before["peak"]["value"] - 7), 6)


def frame_files(pattern, seconds=(30, 60, 90, 110), name="{camera}/{time:%Y%m%dT%H%M%SZ}.npy"):
    return {
        name.format(camera=camera, time=to_datetime(T0 + second)): npy(seen_by(view, pattern, (31, 90 + 10 * number)))
        for number, (camera, view) in enumerate(PICTURES.items())
        for second in seconds
    }


async def test_imported_frames_go_to_their_cameras_and_are_never_called_frozen(tower):
    importer = Importer(tower.api, "tower")
    files = frame_files(lambda *place: AT_THE_SEAM(*place) + 50)
    preview = await importer.preview(files | {"20260621T100000Z.npy": next(iter(files.values()))})
    assert "does not say which camera" in preview["problems"][0]["message"]
    assert "Camera west: The very same picture" in " ".join(preview["warnings"])
    some = {name: content for name, content in files.items() if "west" not in name}
    assert "no frames from west" in " ".join((await importer.preview(some))["warnings"])

    hotter = await importer.store(files | {"log.csv": csv_bytes(*steady(120))})
    second = await importer.store(frame_files(AT_THE_SEAM, name="day/{camera}_{time:%Y%m%dT%H%M%SZ}.npy"))
    assert (hotter["outcome"]["frames"]["new"], second["outcome"]["frames"]["conflicts"]) == (12, 12)
    await importer.undo(hotter)
    assert (await tower.loss())["value"] == LOSS_W


async def test_a_trough_is_told_that_it_has_no_camera_and_no_coating(tower):
    await tower.register(load_example("eurotrough"))
    address = f"/api/v1/plants/{tower.stored.id}"
    state = await tower.get("/camera")
    assert (state["configured"], state["cameras"], "trough" in state["reason"]) == (False, [], True)
    for path, when in (("latest", {}), ("at", {"time": T0})):
        assert "trough" in (await tower.get(f"/maps/wall_temperature/{path}", **when))["reason"]
    record = {"instrument": "emittance", "valid_from": "2026-01-01T00:00Z", "value": 0.9}
    for reply, status, words in (
        (await tower.api.get(f"{address}/frames/latest"), 404, "trough"),
        (await tower.push(0, "north"), 422, "trough"),
        (await tower.api.get(f"{address}/calibrations/in-situ"), 422, "only to a tower"),
        (await tower.api.post(f"{address}/calibrations", json=record), 422, "expected an instrument"),
    ):
        assert (reply.status_code, words in reply.json()["detail"]) == (status, True)
    preview = await Importer(tower.api, tower.stored.id).preview(frame_files(wall_c, [0]))
    assert "trough" in preview["problems"][0]["message"]
