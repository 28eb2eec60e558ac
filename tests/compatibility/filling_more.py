"""Fills the tables of other plants, acceptance tests, retention, alarms and accounts."""

from urllib.parse import urlencode

import numpy as np

from heliowatch.plant.loading import load_example
from heliowatch.worker.expiring import expire_once
from tests.compatibility.filling import END, send, settle
from tests.support.acceptance import HOUR, MIDNIGHT, field_log, guideline_field, projection_csv
from tests.support.accounts import PASSWORD, sign_in
from tests.support.alarms import pump, with_pump_alarm
from tests.support.history import PLANT, between, register
from tests.support.recordings import T0, store

WITHIN = urlencode(between(T0, END))
TROUGH, CYLINDER, FIELD = (f"/api/v1/plants/{name}" for name in ("trough_field", "solar_two", "field"))
_TROUGH_VALUES = {"flow": 1200, "t_in": 293, "t_out": 393, "tracking": 160, "dni": 900, "incidence": 10}


async def fill(engine, api, clock):
    """Returns what to ask."""
    paths = [*await _cameras(engine, api), *await _trough(engine), *await _acceptance(engine, api)]
    await settle(engine)
    paths += [f"{PLANT}/receiver/series?{WITHIN}&step_s=300"]
    return [*paths, *await _retention(engine, api, clock), *await _alarms(engine, api, clock)]


async def _cameras(engine, api):
    await register(engine, load_example("solar_two"))
    for number, camera in enumerate(("north", "south")):
        frame = "\n".join([",".join([str(400 + number)] * 48)] * 40)
        given = {"time": between(T0, END)["end"], "format": "csv", "camera": camera}
        (await api.post(f"{CYLINDER}/frames", params=given, content=frame)).raise_for_status()
    return [CYLINDER]


async def _trough(engine):
    stored = await register(engine, load_example("trough_field"))
    time = T0 + np.arange(0.0, 120, 10)
    columns = {name: np.full(len(time), _TROUGH_VALUES.get(tag.role, 5.0)) for name, tag in stored.plant.tags.items()}
    await store(engine, stored, time, columns)
    return [TROUGH, f"{TROUGH}/kpis/series?{WITHIN}&step_s=300"]


async def _acceptance(engine, api):
    start, end = MIDNIGHT + 10 * HOUR, MIDNIGHT + 10 * HOUR + 300
    await store(engine, await register(engine, guideline_field()), *field_log(start, end, period_s=30))
    test = await send(api, "POST", f"{FIELD}/tests", name="Handover", **between(start, end))
    path = f"{FIELD}/tests/{test['id']}/acceptance"
    rule = {"rule": "at_least", "tolerance_percent": 1, "model_U95_percent": 2}
    await send(api, "PUT", f"{path}/terms", energy_test={"energy": rule})
    await send(api, "POST", f"{path}/suspensions", reason="Turbine trip", **between(start, start + 60))
    given = {"stamps": "start", "efficiency_column": "eta", "name": "model.csv"}
    projection = projection_csv(start, end, 309, step_s=60)
    (await api.put(f"{path}/projection", params=given, content=projection)).raise_for_status()
    await send(api, "POST", f"{path}/saved")
    return [path, f"{path}/saved/1"]


async def _retention(engine, api, clock):
    """The trough's samples expire, and one comes too late."""
    await send(api, "PATCH", f"{TROUGH}/retention", samples_days=30)
    while await expire_once(engine, clock):
        pass
    await send(api, "POST", f"{TROUGH}/samples", samples=[{"tag": "wind", "time": T0 + 5, "value": 2}])
    await settle(engine)
    return [f"{TROUGH}/tags/flow_east/series?{WITHIN}&step_s=60"]


async def _alarms(engine, api, clock):
    stored = await register(engine, with_pump_alarm(load_example("solar_two")))
    clock.time -= 25
    await pump(engine, stored, clock, 12, 12, 12, 12, 12)
    await send(api, "POST", f"{CYLINDER}/alarms/pump_high/acknowledgement", occurrence=1, note="Seen")
    await settle(engine)
    return [f"{CYLINDER}/alarms/journal"]


async def close_to_strangers(api):
    """Returns the headers of a session and a token, which open nothing but this fixture."""
    await send(api, "POST", "/api/v1/accounts", name="admin", role="admin", password=PASSWORD)
    api.headers.update(await sign_in(api, "admin"))
    token = await send(api, "POST", "/api/v1/tokens", name="notebook", role="viewer")
    return {"Cookie": api.headers["Cookie"], "Authorization": f"Bearer {token['secret']}"}
