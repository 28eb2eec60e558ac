"""Bad IR frames, the region of interest, and thermocouples in place of the camera."""

import numpy as np
import pytest

from heliowatch.analysis.finished import analyse_levels, level_budgets, search
from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.errors import HeliowatchError
from tests.support.recordings import T0, as_recording, changed, plateaus, uniform_frames
from tests.support.references import COLD, HOT

# The reference losses are for an area rounded to 1.295 m2.
REFERENCE_SCALE = 0.5888 * 2.2 / 1.295
NOISY_C = np.random.default_rng(0).normal(np.linspace(360, 420, 40)[:, None], 0.5, (40, 20))
WALL_TAGS = {f"wall_{n}": {"role": "t_wall", "unit": "degC"} for n in (1, 2, 3, 4)}


def last_loss(plant, time, columns, frames):
    end = int(time[-1])
    rolling, _ = analyse_span(plant, as_recording(plant, time, columns, frames), Span.plan(plant, end, end, end, []))
    return rolling.kpis["loss_semi_analytical"][0]


def test_only_the_region_counts_and_a_frame_of_another_size_is_refused(plant):
    region = {"top": 2, "left": 1, "rows": 3, "columns": 2}
    camera, pixels_c = changed(plant, camera={"shape": [6, 4], "region": region}).camera, np.full((6, 4), 15.0)
    pixels_c[2:5, 1:3] = 380
    frame = reduce_frame(camera, T0, pixels_c)
    assert (frame.moments[0], frame.seen) == (pytest.approx(653.15), 1)
    with pytest.raises(HeliowatchError, match=r"4 rows and 6 columns, but camera.shape is \[6, 4\]"):
        reduce_frame(camera, T0, pixels_c.T)
    with pytest.raises(HeliowatchError, match="region lies beyond"):
        reduce_frame(changed(plant, camera={"region": region}).camera, T0, pixels_c[:4])
    with pytest.raises(ValueError, match="region within"):
        changed(plant, camera={"shape": [4, 4], "region": region})


@pytest.mark.parametrize("cover_c", [np.nan, -50, 25, 150, 1000])
def test_hidden_pixels_are_filled_and_counted(plant, cover_c):
    pixels_c = NOISY_C.copy()
    pixels_c[:, 5:7] = cover_c
    frame = reduce_frame(plant.camera, T0, pixels_c)
    assert (frame.moments[0], frame.seen) == pytest.approx((390 + 273.15, 0.9), abs=0.05)


def test_saturation_inside_the_range_is_found_but_flat_zones_are_believed(plant):
    clipped = reduce_frame(plant.camera, T0, np.minimum(NOISY_C, 400))
    assert clipped.seen == pytest.approx((NOISY_C < 400).mean())
    two_zones = np.repeat([[300.0], [600.0], [600.0], [600.0]], 50, axis=1)
    for pixels_c in (NOISY_C, NOISY_C.round(), np.full((40, 20), 380.0), two_zones, NOISY_C - 300):
        assert reduce_frame(plant.camera, T0, pixels_c).seen == 1


@pytest.mark.parametrize(
    ("row", "flow", "pixels_c", "words"),
    [
        (COLD[2], 1, np.minimum(NOISY_C, 385), "sees less than 80 %"),
        (COLD[2], 1, np.where(np.arange(20) < 8, 30, NOISY_C), "sees less than 80 %"),
        (HOT[2], 1, np.where(np.arange(20) < 2, 280, NOISY_C + 225), "Part of the IR frame is far colder"),
        (COLD[2], 0, np.zeros((8, 4)), "blank"),
    ],
)
def test_a_bad_frame_gives_no_loss(plant, row, flow, pixels_c, words):
    time, columns = plateaus([row], seconds=100)
    columns["flow"] *= flow
    assert words in last_loss(plant, time, columns, dict.fromkeys(time[::20], pixels_c)).reason


@pytest.fixture
def with_tags(plant):
    settings = {"tags": WALL_TAGS, "receiver": {"fixed_convection_w_m2k": 8.5}}
    return changed(plant, uncertainty={"wall_temperature_k": 40}, **settings)


def test_wall_thermocouples_give_the_reference_loss_with_their_own_uncertainty(with_tags):
    plant = changed(with_tags, camera=None, tags=dict.fromkeys(f"flux_{n}" for n in range(1, 9)))
    time, columns = plateaus([COLD[2]])
    columns |= {name: np.full(len(time), 380.0) for name in WALL_TAGS}
    columns["wall_4"][:] = 25
    levels, _ = search(plant, as_recording(plant, time, columns), T0, int(time[-1]))
    assert analyse_levels(plant, levels)[0].kpis["efficiency_semi_analytical"].value == pytest.approx(0.8982, abs=5e-5)
    lines = {line.source.name: line.u for line in level_budgets(plant, levels, 0)["loss_semi_analytical"].contributions}
    per_kelvin_w = 0.5888 * 2.2 * (4 * 0.8 * 5.670374e-8 * 653.15**3 + 8.5)
    assert lines["wall_temperature"] == pytest.approx(40 * per_kelvin_w, rel=1e-4)
    assert "ir_temperature" not in lines


def test_thermocouples_stand_in_only_while_the_camera_is_out(with_tags):
    time, columns = plateaus([COLD[2]], seconds=300)
    columns |= {name: np.full(len(time), 380.0) for name in WALL_TAGS}
    by_camera, by_tags = (last_loss(with_tags, time, columns, uniform_frames(t)) for t in (time, time[:100]))
    assert by_tags.value == pytest.approx(by_camera.value) == pytest.approx((10_314 + 4073) * REFERENCE_SCALE, abs=2)
    assert by_camera.u == pytest.approx(4365 * REFERENCE_SCALE, abs=2)
    assert by_tags.u > 1.1 * by_camera.u


def test_wall_thermocouples_need_a_stated_uncertainty_no_smaller_than_the_cameras(plant):
    with pytest.raises(ValueError, match="wall_temperature_k: required"):
        changed(plant, tags=WALL_TAGS)
    with pytest.raises(ValueError, match="at least ir_temperature_k"):
        changed(plant, tags=WALL_TAGS, uncertainty={"wall_temperature_k": 2})
