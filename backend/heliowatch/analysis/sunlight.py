"""The sunlight on a trough field's aperture (Kearney 2011, equation 3-2)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.redundancy import Bank, vote
from heliowatch.arrays import Floats, Texts, floats
from heliowatch.plant.field import SolarField
from heliowatch.plant.schema import Plant, Site
from heliowatch.plant.tags import Role

_DAY_S, _STEP_S = 86_400, 60
_APERTURE_ROUNDING = 1.001


@dataclass(frozen=True)
class Sunlight:
    """`incident_w` is what the efficiency is based on: ANI or DNI, times the aperture that is tracking."""

    incidence_rad: Floats
    ani_w_m2: Floats
    aperture_m2: Floats
    incident_w: Floats
    why_not: Texts


def sunlight(plant: Plant, recording: Recording, ends: Floats, dni: Bank) -> Sunlight:
    if plant.field is None:
        absent = np.full(len(ends), np.nan)
        return Sunlight(absent, absent, absent, absent, reasons.always(len(ends), "The plant is not a trough field."))
    if plant.tags_for(Role.INCIDENCE):
        measured = vote(plant, recording, Role.INCIDENCE, ends)
        incidence_rad, no_angle, dark = np.abs(measured.mean), measured.why_not, np.zeros(len(ends), dtype=bool)
    else:
        incidence_rad, no_angle = incidence_of(plant.site, plant.field, ends - 0.5), reasons.none(len(ends))
        dark = np.isnan(incidence_rad)
    # A pyrheliometer reads a little below zero in the dark.
    beam_w_m2 = np.where(dark, 0.0, np.maximum(dni.mean, 0))
    ani_w_m2 = np.where(dark, 0.0, beam_w_m2 * np.maximum(np.cos(incidence_rad), 0))
    aperture_m2, no_aperture = _tracking_m2(plant, recording, ends)
    on_ani = plant.field.efficiency_basis == "ani"
    incident_w = (ani_w_m2 if on_ani else beam_w_m2) * aperture_m2
    why_not = reasons.only(np.isnan(incident_w), reasons.first(dni.why_not, no_aperture, no_angle))
    return Sunlight(incidence_rad, ani_w_m2, aperture_m2, incident_w, why_not)


def _tracking_m2(plant: Plant, recording: Recording, ends: Floats) -> tuple[Floats, Texts]:
    field = plant.solar_field
    if not plant.tags_for(Role.TRACKING):
        return np.full(len(ends), field.aperture_m2), reasons.none(len(ends))
    bank = vote(plant, recording, Role.TRACKING, ends)
    each_m2 = {"area": 1.0, "share": field.aperture_m2, "collectors": field.aperture_m2 / (field.collectors or 1)}
    total_m2 = bank.readings @ floats([each_m2[plant.tags[name].tracks] for name in bank.names])
    too_much = total_m2 > _APERTURE_ROUNDING * field.aperture_m2
    why = f"More aperture is said to be tracking than the field has. Check {', '.join(bank.names)} and the unit."
    return np.where(too_much, np.nan, total_m2), reasons.first(bank.why_not, reasons.when(too_much, why))


def incidence_of(site: Site, field: SolarField, time: Floats) -> Floats:
    """On a perfectly tracking aperture, in radians; NaN while the sun is down."""
    sine = np.empty(len(time))
    for day in np.unique(time // _DAY_S).astype(int).tolist():
        today = time // _DAY_S == day
        sine[today] = np.interp(time[today], *_sine_by_minute(site, field, day))
    return floats(np.arcsin(sine))


@lru_cache(maxsize=64)
def _sine_by_minute(site: Site, field: SolarField, day: int) -> tuple[Floats, Floats]:
    """The sun's position costs too much for every second, and within a minute this is a straight line."""
    import pandas as pd
    from pvlib import solarposition, tracking

    time = day * _DAY_S + np.arange(0, _DAY_S + 1, _STEP_S)
    stamps = pd.to_datetime(time, unit="s", utc=True)
    sun = solarposition.get_solarposition(stamps, site.latitude_deg, site.longitude_deg, site.altitude_m)
    angles = tracking.singleaxis(
        sun["apparent_zenith"], sun["azimuth"], field.axis_tilt_deg, field.axis_azimuth_deg, 180, backtrack=False
    )
    return floats(time), floats(np.sin(np.radians(floats(angles["aoi"]))))
