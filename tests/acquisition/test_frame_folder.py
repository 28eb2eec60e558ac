import numpy as np
import pytest
import tifffile

from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.clock import to_datetime
from heliowatch.plant.sources import FolderSource
from heliowatch.storage import frames, sources
from heliowatch_simulators.live import export_frame
from tests.support.cameras import UNROLLED, cylinder
from tests.support.clocks import eventually, running
from tests.support.recordings import T0

PIXELS_C = np.array([[400.0, 410], [380, 390]])
ROW = "400.25,410.25\n"


class Watcher:
    def __init__(self, engine, plant, clock, folder):
        self.engine, self.plant, self.clock, self.folder = engine, plant, clock, folder

    def watching(self, **settings):
        source = FolderSource(protocol="frame_folder", path=self.folder, **{"period_s": 1} | settings)
        plant = self.plant.model_copy(update={"sources": {"camera": source}})
        return running(run_acquisition(self.engine, plant, self.clock))

    async def scan(self, times):
        await self.clock.run_until(self.clock.now() + times, sleepers=1)

    async def stored_times(self):
        async with self.engine.connect() as connection:
            return ((await frames.read(connection, self.plant.id, 0, 2 * T0)).time - T0).tolist()

    async def problem_is(self, holds):
        async def reported():
            async with self.engine.connect() as connection:
                states = await sources.states(connection, self.plant.id, self.clock.now())
            return states and holds(states[0].problem or "")

        await eventually(reported)


@pytest.fixture
def watcher(engine, stored, clock, tmp_path):
    return Watcher(engine, stored.plant, clock, tmp_path)


@pytest.mark.parametrize(("after_reading", "files_left"), [("keep", 2), ("delete", 0)])
async def test_frames_are_stored_once_across_restarts(watcher, after_reading, files_left):
    for second in (-60, 0):
        export_frame(watcher.folder, T0 + second, PIXELS_C)
        async with watcher.watching(after_reading=after_reading):
            await watcher.scan(2)
    assert await watcher.stored_times() == [-60, 0]
    assert len(list(watcher.folder.iterdir())) == files_left


def csv_at(watcher, second):
    return watcher.folder / f"{to_datetime(T0 + second):%Y%m%dT%H%M%SZ}.csv"


async def stored_shape(watcher):
    async with watcher.engine.connect() as connection:
        return (await frames.latest(connection, "hpms2", T0)).pixels_c.shape


async def test_a_first_file_whose_writer_closes_it_and_pauses_between_rows(watcher):
    async with watcher.watching():
        for _ in range(4):
            with csv_at(watcher, 0).open("a") as file:
                file.write(ROW)
            await watcher.scan(8)
            assert await watcher.stored_times() == []
        await watcher.scan(15)
        assert await stored_shape(watcher) == (4, 2)


async def test_a_file_that_is_open_for_writing_is_left_alone_however_long_it_rests(watcher):
    async with watcher.watching(settle_s=0, period_s=10):
        with csv_at(watcher, 0).open("w") as file:
            print(ROW * 2, end="", file=file, flush=True)
            await watcher.scan(60)
            await watcher.problem_is(lambda problem: "still held open" in problem)
            assert await watcher.stored_times() == []
            file.write(ROW * 2)
        await watcher.scan(30)
        assert await stored_shape(watcher) == (4, 2)


@pytest.mark.parametrize("written", [2 * len(ROW), 4 * len(ROW) - 3])
async def test_a_file_that_stops_short_of_those_before_waits_for_its_end(watcher, written):
    for second in (-20, -10):
        csv_at(watcher, second).write_text(ROW * 4)
    csv_at(watcher, 0).write_text((ROW * 4)[:written])
    async with watcher.watching(after_reading="delete"):
        await watcher.scan(30)
        await watcher.problem_is(lambda problem: "100000Z.csv" in problem)
        assert await watcher.stored_times() == [-20, -10]
        csv_at(watcher, 0).write_text(ROW * 4)
        await watcher.scan(4)
        assert await watcher.stored_times() == [-20, -10, 0]


async def test_raw_counts_need_their_scale(watcher):
    tifffile.imwrite(watcher.folder / "20260621T100000Z.tif", np.array([[16_000, 16_500], [17_000, 17_500]], np.uint16))
    async with watcher.watching():
        await watcher.scan(2)
        await watcher.problem_is(lambda problem: "Give frame_scale and frame_offset" in problem)
    async with watcher.watching(frame_scale=0.04, frame_unit="K"):
        await watcher.scan(2)
        await eventually(watcher.stored_times)
    async with watcher.engine.connect() as connection:
        pixels_c = (await frames.latest(connection, "hpms2", T0)).pixels_c
    assert pixels_c.ravel() == pytest.approx([366.85, 386.85, 406.85, 426.85], abs=0.05)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("20260621T095900Z.npy", "20260621T095900Z.npy"),
        ("snapshot.npy", "snapshot.npy"),
        ("20260621T120000Z.npy", "future"),
    ],
)
async def test_a_bad_file_is_named_and_kept_and_stops_no_other(watcher, name, words):
    (watcher.folder / name).write_bytes(b"\x93NUMPY cut")
    export_frame(watcher.folder, T0, PIXELS_C)
    async with watcher.watching(after_reading="delete"):
        await watcher.scan(3)
        await watcher.problem_is(lambda problem: words in problem)
        assert await watcher.stored_times() == [0]
        (watcher.folder / name).unlink()
        await watcher.scan(1)
        await watcher.problem_is(lambda problem: not problem)


async def test_a_folder_that_appears_later(watcher):
    watcher.folder /= "share"
    async with watcher.watching():
        await watcher.problem_is(lambda problem: "Cannot read the folder" in problem)
        watcher.folder.mkdir()
        export_frame(watcher.folder, T0, PIXELS_C)
        await watcher.scan(2)
        assert await watcher.stored_times() == [0]


async def test_cameras_that_take_frames_at_the_same_time_each_keep_theirs(engine, clock, tmp_path):
    folders = {name: {"protocol": "frame_folder", "path": tmp_path / name, "camera": name} for name in UNROLLED}
    plant = cylinder(UNROLLED, sources={name: folder | {"period_s": 1} for name, folder in folders.items()})
    for name in UNROLLED:
        (tmp_path / name).mkdir()
    async with running(run_acquisition(engine, plant, clock)):
        for number, name in enumerate(UNROLLED):
            export_frame(tmp_path / name, T0, np.full((2, 4), 400.0 + number))
            await clock.run_until(clock.now() + 3, sleepers=4)
    async with engine.connect() as connection:
        stored = await frames.read(connection, plant.id, T0, T0)
    assert [stored.of_camera(name).moments[0, 0] - 673.15 for name in UNROLLED] == pytest.approx([0, 1, 2, 3])
