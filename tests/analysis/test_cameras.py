"""Several cameras. Expected losses are sums over the whole pattern, on a far finer grid than any camera's."""

import math
from functools import partial

import numpy as np
import pytest

from heliowatch.analysis.face import picture, stitch
from heliowatch.analysis.frames import digest, reduce_view
from heliowatch.analysis.recording import Recording, Series
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.stated_uncertainty import Readings, stated_at
from heliowatch.analysis.survey import survey
from heliowatch.plant.sights import sights_of
from tests.support.cameras import (
    HEIGHT_M,
    PICTURES,
    UNROLLED,
    cylinder,
    frame_series,
    loss_w,
    seen_by,
    steady,
    wall_c,
    whole_wall_c,
)
from tests.support.recordings import T0, changed

END = T0 + 400
MIXED = {
    "wide": {"bearing_deg": 200, "span_deg": 250},
    "close": {"bearing_deg": 170, "span_deg": 30},
    "far": {"bearing_deg": 20, "projection": "picture", "span_deg": 140},
}


def recording(plant, pictures, **times):
    time, columns = steady()
    times = {name: np.arange(T0 + 3 * number, END, 20) for number, name in enumerate(pictures)} | times
    tags = {name: Series.of(time, values) for name, values in columns.items()}
    return Recording(tags, frame_series(plant, pictures, times))


def last_loss(plant, pictures, **times):
    rolling, _ = analyse_span(plant, recording(plant, pictures, **times), Span.plan(plant, END, END, END, []))
    return rolling.kpis["loss_semi_analytical"][0]


def taken(views, pattern=wall_c, **options):
    return {name: seen_by(view, pattern, **options) for name, view in views.items()}


def face_of(plant, pictures):
    return stitch([picture(plant, sights_of(plant)[name], T0, pixels) for name, pixels in pictures.items()], {})


# 180 is the seam; 45 and 60 are where two cameras meet.
@pytest.mark.parametrize("spot_deg", [20, 45, 60, 175, 180, 186])
@pytest.mark.parametrize("views", [PICTURES, UNROLLED, MIXED], ids=["pictures", "unrolled", "mixed"])
def test_overlapping_views_give_the_loss_and_the_hot_spot_of_the_whole(views, spot_deg):
    plant, pattern = cylinder(views), partial(wall_c, spot_deg=spot_deg)
    pictures = taken(views, pattern)
    assert last_loss(plant, pictures).value == pytest.approx(loss_w(whole_wall_c(pattern)), rel=3e-4)

    face = face_of(plant, pictures)
    rows, columns = face.pixels_c.shape
    row, column = np.unravel_index(np.argmax(face.pixels_c), (rows, columns))
    bearing_deg = 180 - 360 * (column + 0.5) / columns
    assert abs((bearing_deg - spot_deg + 180) % 360 - 180) < 3
    assert HEIGHT_M * (1 - (row + 0.5) / rows) == pytest.approx(4.5, abs=0.1)
    assert (face.seen, face.pixels_c.max()) == (1, pytest.approx(whole_wall_c(pattern).max(), abs=3))
    assert loss_w(face.pixels_c) == pytest.approx(loss_w(whole_wall_c(pattern)), rel=1e-3)


def test_the_middle_half_of_a_picture_is_a_third_of_what_it_shows():
    views = {
        name: {"bearing_deg": b, "projection": "picture", "max_angle_deg": 90} for name, b in (("a", 0), ("b", 180))
    }
    frame = reduce_view(sights_of(cylinder(views))["a"], T0, np.array([[300.0, 600, 600, 300]]))
    assert frame.moments[0] - 273.15 == pytest.approx(400)  # arcsin(1/2) is 30 of 90 degrees


def test_a_flat_face_is_parted_in_the_middle_of_an_overlap(plant):
    width_m = plant.receiver.width_m
    views = {"left": {"span_m": [0, 0.75 * width_m]}, "right": {"span_m": [0.25 * width_m, width_m]}}
    plant = changed(plant, camera={"views": views})
    pictures = {"left": np.array([[300.0, 320, 999]]), "right": np.array([[999.0, 340, 360]])}
    assert face_of(plant, pictures).pixels_c.tolist() == [[300, 320, 340, 360]]
    means_c = [reduce_view(s, T0, pictures[name]).moments[0] - 273.15 for name, s in sights_of(plant).items()]
    assert means_c == pytest.approx([310, 350])


def test_what_no_camera_sees_is_filled_from_its_edges_and_widens_the_uncertainty():
    def loss_and_seen(span_deg):
        views = {name: {"bearing_deg": b, "span_deg": span_deg} for name, b in (("east", 90), ("west", 270))}
        plant, pictures = cylinder(views), {"east": np.full((4, 8), 400.0), "west": np.full((4, 8), 550.0)}
        seen = to_signals(plant, recording(plant, pictures), END, END).wall_seen[0]
        assert np.isnan(face_of(plant, pictures).pixels_c).mean() == pytest.approx(1 - seen, abs=0.03)
        return last_loss(plant, pictures), seen

    (whole, all_seen), (filled, seen), (too_little, _) = map(loss_and_seen, (180, 144, 120))
    assert (all_seen, seen) == (1, 0.8)
    assert (whole.value, filled.value) == pytest.approx([loss_w(np.array([400.0, 550]))] * 2, rel=1e-6)
    assert filled.u > 1.1 * whole.u
    assert "see less than 80 % of the face together" in too_little.reason


def test_a_neighbour_shows_what_one_camera_has_hidden():
    plant, pictures = cylinder(UNROLLED), taken(UNROLLED, partial(wall_c, spot_deg=40))
    pictures["north"][:, :22] = 25  # from 60 down to 30 degrees
    face = face_of(plant, pictures)
    assert np.nanmax(face.pixels_c) == pytest.approx(wall_c(40, 4.5, spot_deg=40), abs=3)
    assert face.seen == 1


def test_one_hot_pixel_survives_a_camera_that_is_finer_than_the_face_can_be():
    views = {"all": {"bearing_deg": 0, "span_deg": 360}, "zoom": {"bearing_deg": 90, "span_deg": 2}}
    for column in (0, 1, 57, 99):
        pictures = {"all": np.full((2, 36), 400.0), "zoom": np.full((2, 100), 400.0)}
        pictures["zoom"][0, column] = 700
        assert face_of(cylinder(views), pictures).pixels_c.max() == 700


def test_a_camera_that_stops_is_named_after_its_own_age():
    views = PICTURES | {"east": PICTURES["east"] | {"max_age_s": 200}}
    plant, pictures = cylinder(views), taken(views)
    early = np.arange(T0, END - 150, 20)
    assert last_loss(plant, pictures, east=early).value == pytest.approx(loss_w(whole_wall_c()), rel=3e-4)
    assert last_loss(plant, pictures, west=early).reason.startswith("Camera west: No IR frame in the last 45 s.")
    assert last_loss(plant, pictures, west=early, north=early).reason.startswith("Cameras north, west: No IR")


@pytest.mark.parametrize("name", UNROLLED)
@pytest.mark.parametrize(("error_k", "words"), [(273.15, "Is it in kelvin?"), (-400, "far colder")])
def test_an_implausible_camera_is_named_wherever_it_is_along_the_path(name, error_k, words):
    plant, pictures = cylinder(UNROLLED, {"range_c": [-100, 1500], "min_wall_c": -100}), taken(UNROLLED)
    pictures[name] += error_k
    reason = last_loss(plant, pictures).reason
    assert reason.startswith(f"Camera {name}: ")
    assert words in reason


def test_walls_at_the_temperature_of_the_inlet_and_well_above_the_outlet_are_believed():
    pictures = {name: np.full((4, 4), value) for name, value in zip(UNROLLED, (300.0, 450, 720, 450), strict=True)}
    assert last_loss(cylinder(UNROLLED), pictures).reason is None


def test_the_frame_time_follows_any_camera():
    plant = cylinder(PICTURES)
    signals = to_signals(plant, recording(plant, taken(PICTURES)), T0 + 20, T0 + 39)
    assert (np.unique(signals.frame_time) - T0).tolist() == [20, 23, 26]


def test_a_level_takes_no_camera_from_before_it_and_a_test_accounts_for_each():
    plant, pictures = cylinder(PICTURES, {"max_age_s": 1000}), taken(PICTURES)
    data = recording(plant, pictures, west=[T0 - 100])
    (level,) = survey(plant, data, T0, END).levels
    assert "No IR frame was taken during this level" in level.no_wall

    plant = cylinder(PICTURES)
    found = survey(plant, recording(plant, pictures, west=np.arange(T0, T0 + 156, 5)), T0, END)
    shares = {each.name: each.share for each in found.coverage}
    assert (shares["IR frames, north"], shares["IR frames, west"]) == (1, 0.5)


def test_each_camera_has_its_own_calibration():
    record = {"instrument": "camera.east", "valid_from": "2026-01-01T00:00Z", "gain": 1.25, "offset": -10, "u": 4}
    plant, pictures = cylinder(UNROLLED, calibrations=[record]), taken(UNROLLED)
    pictures["east"] = (pictures["east"] + 10) / 1.25
    assert last_loss(plant, pictures).value == pytest.approx(loss_w(whole_wall_c()), rel=3e-4)
    assert face_of(plant, pictures).pixels_c == pytest.approx(face_of(cylinder(UNROLLED), taken(UNROLLED)).pixels_c)
    assert (face_of(plant, pictures).u_k, face_of(plant, {"east": pictures["east"]}).u_k) == (20, 4)
    at = Readings(*np.array([[T0], [80], [563], [838], [293], [750]], dtype=float))
    assert stated_at(plant, at).u.ir_temperature_k == pytest.approx((4 + 3 * 20) / 4)
    with pytest.raises(ValueError, match=r"camera\.north, camera\.east"):
        cylinder(UNROLLED, calibrations=[record | {"instrument": "camera"}])


def test_only_a_noisy_region_can_tell_of_a_frozen_camera(plant):
    (sight,) = sights_of(changed(plant, camera={"region": {"top": 1, "left": 0, "rows": 9, "columns": 9}})).values()
    noisy_c = np.random.default_rng(0).normal(400, 0.5, (10, 10))
    noisy_c[5, 5] = math.nan
    with_a_clock_on_top, next_frame = noisy_c.copy(), noisy_c.copy()
    with_a_clock_on_top[0] += 1
    next_frame[2, 2] += 0.05
    assert digest(sight, noisy_c) == digest(sight, with_a_clock_on_top) != digest(sight, next_frame)
    assert digest(sight, np.full((10, 10), 150.0)) is digest(sight, np.tile(np.arange(400.0, 410), (10, 1))) is None
