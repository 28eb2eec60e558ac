"""The commands that take frames, for a plant with several cameras."""

import json
import time

import numpy as np
import pytest

from heliowatch_simulators.live import export_frame
from tests.support.cameras import PICTURES, cylinder, loss_w, seen_by, steady, whole_wall_c, write_plant_file
from tests.support.logs import csv_bytes
from tests.support.recordings import T0


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "log.csv").write_bytes(csv_bytes(*steady()))
    for number, (name, view) in enumerate(PICTURES.items()):
        (tmp_path / "frames" / name).mkdir(parents=True)
        for second in range(number, 400, 40):
            export_frame(tmp_path / "frames" / name, T0 + second, seen_by(view))
    plant_file = write_plant_file(tmp_path / "tower.toml", cylinder(PICTURES))
    return tmp_path / "log.csv", "--plant", plant_file, "--frames", tmp_path / "frames"


def test_analyze_takes_a_subfolder_for_each_camera(run, files, tmp_path):
    (level,) = json.loads(run("analyze", *files, "--json").out)["levels"]
    assert level["kpis"]["loss_semi_analytical"]["value"] == pytest.approx(loss_w(whole_wall_c()), rel=3e-4)
    (tmp_path / "frames" / "east").rename(tmp_path / "frames" / "other")
    assert "has no frames from east" in run("analyze", *files).err


def test_import_does_too(run, files, database_url):
    result = run("import", *files, "--database", database_url, "--yes")
    assert result.code == 0, result.err
    assert "east 10, north 10, west 10" in result.out
    assert "30 new frames" in result.out


def test_check_names_a_frozen_camera_and_one_without_a_source(run, tmp_path):
    noise, sources = np.random.default_rng(0), {}
    for name in ("north", "east"):
        (tmp_path / name).mkdir()
        sources[name] = {"protocol": "frame_folder", "path": name, "camera": name, "settle_s": 0, "period_s": 0.05}
        for age_s in (2, 1):
            pixels_c = noise.normal(seen_by(PICTURES[name]), 0.5 * (name == "north"))
            export_frame(tmp_path / name, int(time.time()) - age_s, pixels_c)
    views = {name: view | {"max_angle_deg": 54, "max_age_s": 600} for name, view in PICTURES.items()}
    result = run("check", write_plant_file(tmp_path / "tower.toml", cylinder(views, sources=sources)))
    said = " ".join(result.out.split())
    assert result.code == 1
    for words in ("north 30 %", "the other 10 %", "north: good", "east: has a problem", "looks frozen", "camera west"):
        assert words in said
