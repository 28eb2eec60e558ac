"""The plant and the data that the measurements share."""

import functools
import struct
import tomllib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import zoom

from heliowatch.arrays import Floats, Ints, floats
from heliowatch.plant.loading import EXAMPLES, load_example
from heliowatch.plant.schema import Plant
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation

DAY_S = 86_400
END = 1_767_225_600  # 2026-01-01
ROUND_S, FRAME_PERIOD_S = scenarios.COLD.round_s, 20
FRAME_SHAPE = (480, 640)
_PIXEL_NOISE_K = 0.5
_POSTGRES_EPOCH_S = 946_684_800
_COPIED = {"tag_id": ">i4", "time": ">i8", "value": ">f8", "quality": ">i2"}


def document(tags: int = 0) -> dict[str, Any]:
    """The example plant's file without its sources, filled up to that many tags with some that are only recorded."""
    found = tomllib.loads((EXAMPLES / "hpms2.toml").read_text())
    del found["sources"]
    extra = range(tags - len(found["tags"]))
    found["tags"] |= {f"pressure_{number}": {"role": "other", "unit": "bar"} for number in extra}
    return found


def plant(tags: int = 0) -> Plant:
    return Plant.model_validate(document(tags))


def pressures(*shape: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).normal(4, 0.1, shape)


@dataclass(frozen=True)
class Round:
    """One round of the simulated test programme, with its six levels of flux. Repeated, it stands for any time."""

    tags: dict[str, Floats]
    frames: list[Floats]

    def readings(self, seconds: Ints) -> dict[str, Floats]:
        return {name: values[seconds % ROUND_S] for name, values in self.tags.items()}

    def frame(self, second: int) -> Floats:
        """At the simulator's own size."""
        return self.frames[second % ROUND_S // FRAME_PERIOD_S]

    def full_frame(self, second: int) -> Floats:
        small = self.frame(second)
        smooth = zoom(small, np.divide(FRAME_SHAPE, small.shape), order=0)
        return floats(smooth + _PIXEL_NOISE_K * np.random.default_rng(second).standard_normal(FRAME_SHAPE, np.float32))


@functools.cache
def simulated_round() -> Round:
    simulation = Simulation(load_example("hpms2"), scenarios.demo(END), END - 1)
    past = history.record(simulation, END + ROUND_S - 1, 1, FRAME_PERIOD_S)
    return Round(past.tags, list(past.frames.values()))


def packed(tag_ids: Ints, seconds: Ints, values: Floats) -> memoryview:
    """Samples in PostgreSQL's binary COPY format, with a row of `values` for each tag.

    The baselines have this code to themselves, so that no change to the product can slow them.
    """
    layout = [field for name, kind in _COPIED.items() for field in ((f"{name} size", ">i4"), (name, kind))]
    rows = np.zeros(values.shape, [("fields", ">i2"), *layout])
    rows["fields"], rows["tag_id"], rows["value"] = len(_COPIED), tag_ids[:, None], values
    rows["time"] = (seconds - _POSTGRES_EPOCH_S) * 10**6
    for name in _COPIED:
        rows[f"{name} size"] = rows.dtype[name].itemsize
    return memoryview(b"PGCOPY\n\xff\r\n\0" + bytes(8) + rows.tobytes() + struct.pack(">h", -1))


async def bare_copy(connection: Any, source: memoryview) -> None:
    await connection.copy_to_table("samples", source=source, columns=list(_COPIED), format="binary")
