"""Reads what the receiver's health rests on."""

import asyncio

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.health.assessing import Evidence
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.moments import Moments, read_moments
from heliowatch.analysis.health.pictures import Picture, picture_of
from heliowatch.analysis.health.results import PERIOD_S
from heliowatch.analysis.kpis import Column
from heliowatch.analysis.rolling import reach_s
from heliowatch.analysis.screening import latest_index
from heliowatch.arrays import floats
from heliowatch.plant.sights import sights_of
from heliowatch.storage import kpis
from heliowatch.storage.faces import face_of
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording

_POWER_ON_LOSS = "loss_power_on_corrected"


async def moments_between(
    connection: AsyncConnection, stored: StoredPlant, first: int, last: int, step_s: int = PERIOD_S
) -> Moments:
    recording = await read_recording(connection, stored, first - reach_s(stored.plant), last)
    return await asyncio.to_thread(read_moments, stored.plant, recording, first, last, step_s)


async def evidence_for(connection: AsyncConnection, stored: StoredPlant, moments: Moments) -> Evidence:
    """Each picture is read once, however many moments it serves."""
    layout, picture = Layout.of(stored.plant), None
    pictures: list[Picture | None] = []
    for frames, is_new in zip(moments.frames.tolist(), moments.has_new_picture, strict=True):
        if is_new:
            times = {
                name: time for name, time in zip(sights_of(stored.plant), frames, strict=True) if not np.isnan(time)
            }
            face, _ = await face_of(connection, stored, times, {}) if times else (None, {})
            picture = await asyncio.to_thread(picture_of, layout, face) if face else None
        pictures.append(picture)
    needs_power_on = len(moments) and not stored.plant.measures_wall
    return Evidence(moments, pictures, await _power_on_loss(connection, stored, moments) if needs_power_on else None)


async def _power_on_loss(connection: AsyncConnection, stored: StoredPlant, moments: Moments) -> Column:
    first, last = float(moments.time[0] - PERIOD_S), float(moments.time[-1] + 1)
    found = await kpis.seconds(connection, stored.id, [_POWER_ON_LOSS], first, last)
    index, loss = latest_index(floats(found.time), floats(moments.time), PERIOD_S), found.kpis[_POWER_ON_LOSS]
    reason = np.append(loss.reason, kpis.NOT_COMPUTED)[index]
    return Column(np.append(loss.value, np.nan)[index], np.append(loss.u, np.nan)[index], reason)
