"""Corrects readings by the calibration records that are in force at each time."""

import math
import zlib
from collections.abc import Iterator

import numpy as np

from heliowatch.arrays import Bools, Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.calibration import Calibration, camera_instrument
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


def in_force(plant: Plant, instrument: str, time: float) -> Calibration | None:
    return next((record for record, _ in spans(plant, instrument, floats([time]))), None)


def spans(plant: Plant, instrument: str, time: Floats) -> Iterator[tuple[Calibration, Bools]]:
    """Each record of the instrument with the times that it holds for. A time of NaN has none."""
    records = plant.records_of(instrument)
    for number, record in enumerate(records, 1):
        holds = (time >= record.since) & (time < (records[number].since if number < len(records) else np.inf))
        if holds.any():
            yield record, holds


def corrected(plant: Plant, instrument: str, time: Floats, readings: Floats) -> Floats:
    for record, holds in spans(plant, instrument, time):
        readings = np.where(holds, record.gain * readings + record.offset, readings)
    return readings


def corrected_moments(plant: Plant, camera: str, time: Floats, moments: Floats) -> Floats:
    """The camera's record applied to the means of T to T^4, which by the binomial theorem needs no pixels."""
    for record, holds in spans(plant, camera_instrument(camera), time):
        shift_k = record.offset + (1 - record.gain) * ZERO_CELSIUS_K
        raw = np.column_stack([np.ones(len(time)), moments])
        weights = [[math.comb(n, k) * record.gain**k * shift_k ** max(n - k, 0) for n in range(1, 5)] for k in range(5)]
        moments = np.where(holds[:, None], (raw[:, :, None] * floats(weights)).sum(axis=1), moments)
    return moments


def fingerprint(plant: Plant, time: Floats) -> Floats:
    """A number for the records in force of the instruments that levels are compared on; 0 where there are none.

    It is stored with a level, so one that waits to be recomputed never passes for a level under the new records.
    """
    total = np.zeros(len(time))
    for name in (name for role in plant.judged_roles for name in plant.tags_for(role)):
        for record, holds in spans(plant, name, time):
            total[holds] += 1 + zlib.crc32(repr((record.key, record.gain, record.offset)).encode())
    return total


def inlet_correction_k(plant: Plant, time: Floats, at_c: float) -> Floats:
    """What the inlet's records add to its mean reading at that temperature."""
    corrections = []
    for name in plant.tags_for(Role.T_IN):
        to_si = plant.tags[name].to_si
        reading = np.full(len(time), to_si.inverse(at_c + ZERO_CELSIUS_K))
        corrections.append(to_si.scale * (corrected(plant, name, time, reading) - reading))
    return floats(np.mean(corrections, axis=0))
