"""Sunlight on a trough field, and its parasitic power."""

import math

import numpy as np
import pytest

from heliowatch.analysis.rehearsal import rehearse
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.analysis.sunlight import incidence_of
from heliowatch.plant.field import SolarField
from heliowatch.plant.loading import load_example
from heliowatch.plant.schema import Site
from tests.support.fields import APERTURE_M2, POWER_W, during, field, log
from tests.support.recordings import T0, as_recording

DNI = {"role": "dni", "unit": "W/m2"}
FULL_W = 950 * APERTURE_M2


def live(plant, start=T0, **changes):
    end = start + 180
    recording = as_recording(plant, *log(plant, 3, start=start, **changes))
    return {
        name: column[0] for name, column in analyse_span(plant, recording, Span(end, end, end, end, ()))[0].kpis.items()
    }


@pytest.mark.parametrize(("azimuth", "tilt"), [(0, 0), (90, 0), (180, 30), (215, 8)])
def test_the_incidence_angle_for_any_axis(azimuth, tilt):
    """The worked example of Reda and Andreas 2004: zenith 50.11162°, azimuth 194.34024°."""
    site = Site(latitude_deg=39.742476, longitude_deg=-105.1786, altitude_m=1830.14)
    zenith, apart, slope = np.radians([50.11162, 194.34024 - azimuth, tilt])
    along_axis = math.sin(zenith) * math.cos(apart) * math.cos(slope) - math.cos(zenith) * math.sin(slope)
    trough = SolarField(aperture_m2=1, axis_azimuth_deg=azimuth, axis_tilt_deg=tilt)
    found = incidence_of(site, trough, np.array([1_066_419_030.0]))  # 2003-10-17 19:30:30 UTC
    assert np.degrees(found[0]) == pytest.approx(math.degrees(math.asin(abs(along_axis))), abs=0.002)


def test_efficiency_is_on_ani_or_on_dni():
    assert live(field(), incidence=-30.0)["efficiency"].value == pytest.approx(POWER_W / FULL_W / (math.sqrt(3) / 2))
    on_dni = field(field={"efficiency_basis": "dni"})
    assert live(on_dni, incidence=np.nan)["efficiency"].value == pytest.approx(POWER_W / FULL_W)


def test_at_night_there_is_power_but_no_efficiency():
    place = {"site": {"latitude_deg": 37, "longitude_deg": 0}, "field": {"axis_azimuth_deg": 0}}
    found = live(field(**place, tags={"incidence": None}), T0 + 12 * 3600, dni=-1.0, t_out=280.0)
    assert (found["incident_power"].value, found["thermal_power"].value) == pytest.approx((0, -1200 * 2480 * 10))
    assert found["efficiency"].reason == "No sun on the aperture: the ANI is below 100 W/m²."


@pytest.mark.parametrize(
    ("unit", "readings"), [("%", [80]), ("1", [0.8]), ("m2", [2e5, 1.4e5]), ("collectors", [250, 150])]
)
def test_only_the_aperture_that_tracks_counts(unit, readings):
    values = {f"track_{number}": reading for number, reading in enumerate(readings)}
    plant = field(field={"collectors": 500}, tags={name: {"role": "tracking", "unit": unit} for name in values})
    assert live(plant, **values)["incident_power"].value == pytest.approx(0.8 * FULL_W)
    assert "track_0" in live(plant, **values | {"track_0": np.nan})["efficiency"].reason
    assert live(plant, **values | {"track_0": 2 * readings[0]})["efficiency"].value is None
    assert live(plant, **dict.fromkeys(values, 0))["efficiency"].reason == "No collector is tracking."


def test_a_pyrheliometer_off_the_sun_is_left_out_but_one_under_a_cloud_is_not():
    three, two = field(tags={"b": DNI, "c": DNI}), field(tags={"b": DNI})
    assert live(three, b=956.0, c=500.0)["incident_power"].value == pytest.approx(953 * APERTURE_M2)
    shaded = live(three, b=950.0, c=lambda minute: 650 + 200 * np.sin(2 * np.pi * minute))
    assert shaded["incident_power"].value == pytest.approx(850 * APERTURE_M2)
    assert "dni, b differ by more than 6 %" in live(two, b=800.0)["efficiency"].reason
    assert live(two, b=np.nan)["incident_power"].value == pytest.approx(FULL_W)


def test_parasitic_power_is_the_sum_of_all_its_meters_or_nothing():
    meters = {"pumps": {"role": "parasitic", "unit": "MW"}, "drives": {"role": "parasitic", "unit": "kW"}}
    plant = field(tags=meters, uncertainty={"parasitic_percent": 1})
    found = live(plant, pumps=2.0, drives=150.0)["parasitic_power"]
    assert (found.value, found.u) == pytest.approx((2.15e6, 21.5e3))
    assert "drives" in live(plant, pumps=2.0, drives=during(2, 9, np.nan, 150))["parasitic_power"].reason
    assert (
        "drives"
        in live(plant.narrowed(plant.tags.keys() - {"drives"}), pumps=2.0, drives=np.nan)["parasitic_power"].reason
    )
    assert "no tag" in live(field())["parasitic_power"].reason


def test_the_examples_rehearse():
    assert not any(rehearse(load_example("trough_field"), T0).values())
    computed = load_example("eurotrough").narrowed(["FA032", "TA060", "TA066", "IA028"])
    assert [name for name, reason in rehearse(computed, T0 + 13 * 3600).items() if reason] == ["parasitic_power"]
