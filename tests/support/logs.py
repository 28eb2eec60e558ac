"""Recordings as the files that an engineer would bring."""

import asyncio
import io

import numpy as np
import pandas as pd

from heliowatch.api import import_jobs
from heliowatch.clock import to_datetime
from tests.support.clocks import eventually


def csv_bytes(time, columns, stamp="%Y-%m-%dT%H:%M:%SZ", **options):
    table = pd.DataFrame({"time": [f"{to_datetime(moment):{stamp}}" for moment in time], **columns})
    return table.to_csv(index=False, **options).encode()


def frame_files(frames):
    """By name, as .npy."""
    files = {}
    for time, pixels_c in frames.items():
        np.save(content := io.BytesIO(), pixels_c)
        files[f"{to_datetime(time):%Y%m%dT%H%M%SZ}.npy"] = content.getvalue()
    return files


class Importer:
    """Imports through the routes, as any client would."""

    def __init__(self, api, plant_id="hpms2"):
        self.api, self.plant_id = api, plant_id

    async def call(self, method, path, status=200, **more):
        response = await self.api.request(method, f"/api/v1/plants/{self.plant_id}{path}", **more)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    async def upload(self, files):
        upload = (await self.call("POST", "/uploads", 201))["id"]
        for name, content in files.items():
            await self.call("PUT", f"/uploads/{upload}/files", params={"name": name}, content=content)
        return upload

    async def preview(self, files, **reading):
        return await self.call("POST", f"/uploads/{await self.upload(files)}/preview", json=reading)

    async def start(self, files, status=202, **reading):
        return await self.call("POST", "/imports", status, json={"upload": await self.upload(files), **reading})

    async def settled(self, record):
        async def at_rest():
            # Asking over and over would take the processor from the job itself.
            if jobs := [job for job in import_jobs._running if job.get_loop() is asyncio.get_running_loop()]:
                await asyncio.wait(jobs, timeout=1)
            found = await self.call("GET", f"/imports/{record['id']}")
            return found["state"] not in ("running", "undoing") and found

        return await eventually(at_rest, 120)

    async def store(self, files, **reading):
        record = await self.settled(await self.start(files, **reading))
        assert record["state"] == "stored", record["problem"]
        return record

    async def undo(self, record):
        assert (await self.settled(await self.call("POST", f"/imports/{record['id']}/undo", 202)))["state"] == "undone"
