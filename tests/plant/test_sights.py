import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliowatch.plant.sights import sights_of
from tests.support.cameras import PICTURES, cylinder
from tests.support.recordings import changed

FOLDER = {"protocol": "frame_folder", "path": "frames"}
VIEWS = st.tuples(st.integers(0, 359), st.integers(1, 180), st.booleans(), st.integers(1, 50))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(VIEWS, min_size=1, max_size=6, unique_by=lambda view: view[0]))
def test_each_point_that_any_camera_sees_counts_exactly_once(layout):
    views, seen, bearings = {}, False, np.arange(0.125, 360, 0.25)
    for number, (bearing, half, picture, _) in enumerate(layout):
        kind = {"projection": "picture"} if picture else {"span_deg": 2 * half}
        views[f"c{number}"] = {"bearing_deg": bearing} | kind
        seen |= np.abs((bearings - bearing + 180) % 360 - 180) < (70 if picture else half)
    sights = sights_of(cylinder(views)).values()
    assert (sum(sight.owns((180 - bearings) / 360 % 1) for sight in sights) == seen).all()
    widths = [sight.widths(columns) for sight, (*_, columns) in zip(sights, layout, strict=True)]
    assert sum(shown.sum() for shown, _ in widths) == pytest.approx(seen.mean())
    assert sum(filled.sum() for _, filled in widths) == pytest.approx(1)


def test_a_view_takes_what_it_leaves_out_from_the_camera_table():
    views = PICTURES | {"east": PICTURES["east"] | {"max_age_s": 900, "shape": [4, 6]}}
    plant = cylinder(views, {"max_age_s": 30, "shape": [8, 8]})
    own = {name: (sight.settings.max_age_s, sight.settings.shape) for name, sight in sights_of(plant).items()}
    assert (own["north"], own["east"], plant.longest_hold_s) == ((30, (8, 8)), (900, (4, 6)), 900)


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"span_m": [0, 3]}, "expected bearing_deg"),
        ({"bearing_deg": 50}, "expected span_deg"),
        ({"bearing_deg": 120, "span_deg": 90}, "same middle"),
        ({"bearing_deg": 50, "projection": "picture", "span_deg": 200}, "at most 180"),
        ({"bearing_deg": 50, "span_deg": 90, "max_angle_deg": 60}, "only with projection"),
        ({"bearing_deg": 50, "span_deg": 90, "range_c": [600, 100]}, "views.extra: expected range_c"),
    ],
)
def test_a_view_that_cannot_be_placed_on_a_cylinder_is_refused(view, words):
    with pytest.raises(ValueError, match=words):
        cylinder(PICTURES | {"extra": view})


@pytest.mark.parametrize("view", [{"bearing_deg": 0, "span_deg": 90}, {"span_m": [0.4, 0.2]}, {"span_m": [0, 5]}])
def test_a_view_of_a_flat_face_lies_within_it(plant, view):
    with pytest.raises(ValueError, match=r"camera\.views\.one.*\[left, right\]"):
        changed(plant, camera={"views": {"one": view}})


@pytest.mark.parametrize(
    ("views", "sources", "words"),
    [
        (PICTURES, {"a": FOLDER}, "out of north, east, west"),
        ({}, {"a": FOLDER | {"camera": "north"}}, r"\[camera.views.north\]"),
        (PICTURES, {name: FOLDER | {"camera": name} for name in PICTURES}, "a folder for each camera"),
    ],
)
def test_a_folder_belongs_to_one_camera(views, sources, words):
    with pytest.raises(ValueError, match=words):
        cylinder(views, sources=sources)
