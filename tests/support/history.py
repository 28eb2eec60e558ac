"""For tests of the past: a plant with a tag that no KPI reads, and requests over a range."""

from heliowatch.clock import to_datetime
from heliowatch.storage import plants
from tests.support.recordings import changed

PLANT = "/api/v1/plants/hpms2"


def between(start, end):
    return {"start": to_datetime(start).isoformat(), "end": to_datetime(end).isoformat()}


def with_pump(plant, **keys):
    return changed(plant, tags={"pump": {"role": "other", "unit": "bar", **keys}})


async def register(engine, plant):
    async with engine.begin() as connection:
        return await plants.register(connection, plant)


async def fetch(api, path, **parameters):
    response = await api.get(path if path.startswith("/api") else PLANT + path, params=parameters or None)
    assert response.status_code == 200, response.text
    return response.json()
