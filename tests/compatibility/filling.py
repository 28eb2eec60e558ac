"""Uses a fresh installation as a plant would. Every release's fixture has this part, which the tests count on."""

from urllib.parse import urlencode

import numpy as np
from sqlalchemy import func, update

from heliowatch.storage import sources
from heliowatch.storage.rollup_marks import rollup_marks
from tests.support.history import PLANT, between, register
from tests.support.level_tables import stated_levels
from tests.support.logs import Importer, csv_bytes, frame_files
from tests.support.recordings import T0, catch_up, plateaus, store, uniform_frames
from tests.support.references import COLD

LEVELS = [COLD[1], COLD[5]]
# The enthalpy rise from 290 to 340 degC, by Zavoico's heat capacity.
RISE_J_KG = 1443 * 50 + 0.086 * (340**2 - 290**2)
END = T0 + 600
NOW = T0 + 40 * 86_400


async def send(api, method, path, **body):
    response = await api.request(method, path if path.startswith("/api") else PLANT + path, json=body)
    assert response.is_success, response.text
    return response.json() if response.content else None


async def settle(engine, health=True):
    await catch_up(engine, health)
    async with engine.begin() as connection:
        await connection.execute(update(rollup_marks).values(due=func.now()))
    await catch_up(engine)


async def monitor_and_test(engine, api, plant):
    """Two levels: the first as live data, and the second from two imports of the same files. Returns what to ask."""
    stored = await register(engine, plant)
    time, columns = plateaus(LEVELS, seconds=300, period_s=5)
    await store(engine, stored, time, columns, uniform_frames(time), last=T0 + 300)
    later = time >= T0 + 300
    log = csv_bytes(time[later], {name: values[later] for name, values in columns.items()})
    for _ in range(2):
        await Importer(api).store({"log.csv": log, **frame_files(uniform_frames(time[later]))})
    await store(engine, stored, np.array([END - 1.5]), {"wind": np.array([np.nan])})
    within = between(T0, END)
    await send(api, "POST", "/calibrations", instrument="t_amb", valid_from=within["start"], offset=0.25, u=0.1)
    await settle(engine)

    await send(api, "POST", "/tests", name="Two levels at 290 °C", notes="Line one\nline two", **within)
    await send(api, "POST", "/tests/1/saved", note="As agreed")
    await send(api, "POST", "/tests", name="From a table", levels=stated_levels(COLD[:3]))
    await send(api, "POST", "/tests/2/exclusions", level=2, reason="Wind")
    async with engine.begin() as connection:
        plc = sources.SourceState("plc", "opcua", False, "No answer.", "No answer.", None)
        await sources.report(connection, plant.id, [plc], sources.SpoolState(1, 1, 300, 10**9, 0, 0, None), NOW)

    query = urlencode(within)
    return [
        f"{PLANT}{path}"
        for path in (
            "",
            f"/tags/wind/samples?{query}",
            f"/tags/t_amb/series?{query}&step_s=60",
            f"/kpis/series?{query}&step_s=300",
            f"/kpis/series?{urlencode(between(END - 10, END))}&step_s=1",
            f"/kpis/daily?{query}",
            f"/levels?{query}",
            f"/maps/wall_temperature/at?{urlencode({'time': within['end']})}",
            "/imports",
            "/calibrations",
            "/tests/1",
            "/tests/2",
            "/tests/1/saved",
            "/sources",
            "/spool",
        )
    ]
