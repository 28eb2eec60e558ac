"""A recording to feed the worker with, and what the analysis makes of it in one go."""

import functools

import numpy as np
from sqlalchemy import select

from heliowatch.analysis.finished import search
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.plant.loading import load_example
from heliowatch.plant.schema import Plant
from heliowatch.storage import levels, tables
from tests.support.recordings import T0, as_recording, simulated

END = T0 + 2400


@functools.cache
def five_levels():
    """Times, columns and frames, with an outage of two minutes."""
    history = simulated(load_example("hpms2"), END - T0, period_s=2)
    kept = (history.time < T0 + 1500) | (history.time > T0 + 1620)
    return history.time[kept], {name: values[kept] for name, values in history.tags.items()}, history.frames


@functools.cache
def _in_one_go(configuration):
    plant = Plant.model_validate_json(configuration)
    recording = as_recording(plant, *five_levels())
    return analyse_span(plant, recording, Span.plan(plant, T0, END, END, []))[0], search(plant, recording, T0, END)[0]


async def assert_as_in_one_go(engine, plant):
    expected, expected_levels = _in_one_go(plant.model_dump_json(exclude={"sources"}))
    async with engine.connect() as connection:
        result = await connection.execute(select(tables.kpis).order_by("time"))
        columns = dict(zip(result.keys(), zip(*result.all(), strict=True), strict=True))
        texts = {row.id: row.text for row in await connection.execute(select(tables.reasons))}
        found = await levels.found_between(connection, plant.id, T0, END)
    assert [time.timestamp() for time in columns["time"]] == expected.time.tolist()
    assert list(map(texts.get, columns["steady_reason"])) == expected.not_steady.tolist()
    for name, column in expected.kpis.items():
        np.testing.assert_allclose(np.array(columns[name], float), column.value, rtol=1e-9)
        np.testing.assert_allclose(np.array(columns[f"{name}_u"], float), column.u, rtol=1e-6)
        assert list(map(texts.get, columns[f"{name}_reason"])) == column.reason.tolist()
    assert np.isfinite(expected.kpis["efficiency_power_on"].value).sum() > 500
    assert [(x.start, x.end) for x in found] == [(x.start, x.end) for x in expected_levels]
