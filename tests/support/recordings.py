"""Recordings and plants to test with."""

import numpy as np

from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.recording import FrameSeries, Recording, Series
from heliowatch.plant.schema import Plant
from heliowatch.storage import frames as stored_frames
from heliowatch.storage.recordings import write_tags
from heliowatch.worker.worker import assess_once, work_once
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation

T0 = 1_782_036_000  # 2026-06-21 10:00 UTC


def changed(plant, **tables):
    """The plant with some keys of some tables replaced, checked as a file would be. None removes a key or table."""
    document = plant.model_dump(exclude={"sources"})
    for name, keys in tables.items():
        if isinstance(keys, dict):
            keys = {key: value for key, value in {**document[name], **keys}.items() if value is not None}
        document[name] = keys
    return Plant.model_validate(document)


def plateaus(rows, seconds=600, period_s=1, wind_m_s=0.0):
    """Noise-free steps through reference rows from T0, as times and a column per tag."""
    time = T0 + np.arange(0, seconds * len(rows), period_s, dtype=float)
    flow, t_in, t_out, flux = (
        np.repeat([float(getattr(row, name)) for row in rows], seconds // period_s)
        for name in ("flow_kg_s", "t_in_c", "t_out_c", "flux_kw_m2")
    )
    columns = {"flow": flow, "dni": 900.0, "t_amb": 10.0, "wind": wind_m_s}
    columns |= {f"t_in_{n}": t_in for n in (1, 2, 3)} | {f"t_out_{n}": t_out for n in (1, 2, 3)}
    columns |= {f"flux_{n}": flux for n in range(1, 9)}
    return time, {name: np.broadcast_to(values, time.shape).copy() for name, values in columns.items()}


def uniform_frames(time, wall_c=380.0):
    return {float(moment): np.full((8, 4), wall_c) for moment in time if moment % 20 == 0}


def simulated(plant, seconds, period_s=1, **options):
    simulation = Simulation(plant, scenarios.demo(T0), T0, **options)
    return history.record(simulation, T0 + seconds, period_s, 20)


def as_recording(plant, time, columns, frames=None):
    reduced = [reduce_frame(plant.camera, moment, pixels) for moment, pixels in (frames or {}).items()]
    series = FrameSeries(*(np.array([getattr(f, name) for f in reduced]) for name in ("time", "moments", "seen")))
    tags = {name: Series.of(time, values) for name, values in columns.items()}
    return Recording(tags, series if reduced else FrameSeries())


async def store(engine, stored, time, columns, frames=None, first=-np.inf, last=np.inf):
    """The part from `first` up to but not including `last`."""
    part = (time >= first) & (time < last)
    frames = [reduce_frame(stored.plant.camera, t, pixels) for t, pixels in (frames or {}).items() if first <= t < last]
    async with engine.begin() as connection:
        await write_tags(connection, stored, {n: Series.of(time[part], values[part]) for n, values in columns.items()})
        await stored_frames.write(connection, stored.id, frames)


async def catch_up(engine, health=False):
    for _ in range(500):
        if not (await work_once(engine) or (health and await assess_once(engine))):
            return
    raise AssertionError("the worker never finishes")
