import numpy as np
import pytest

from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.plant.sources import FolderSource
from heliowatch.storage import frames, sources
from heliowatch_simulators.live import export_frame
from tests.support.clocks import eventually, running
from tests.support.recordings import T0

PIXELS_C = np.array([[400.0, 410], [380, 390]])


class Watcher:
    def __init__(self, engine, plant, clock, folder):
        self.engine, self.plant, self.clock, self.folder = engine, plant, clock, folder

    def watching(self, **settings):
        source = FolderSource(protocol="frame_folder", path=self.folder, period_s=1, **settings)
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


async def test_a_file_that_is_still_growing_is_left_alone(watcher):
    async with watcher.watching():
        await watcher.scan(1)
        for _ in range(4):
            with (watcher.folder / "20260621T100000Z.csv").open("a") as file:
                file.write("400.5,410.5\n")
            await watcher.scan(1)
            assert await watcher.stored_times() == []
        await watcher.scan(1)
    async with watcher.engine.connect() as connection:
        assert (await frames.latest(connection, "hpms2", T0)).pixels_c.shape == (4, 2)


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
