"""The demo from the wheel, and the parts of `serve`, as programs."""

import os
import signal
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from heliowatch.cli.demo_history import Past
from heliowatch.cli.demo_stage import Stage
from heliowatch.plant.loading import EXAMPLES
from heliowatch.storage.embedded import free_port
from tests.support.clocks import wait_for
from tests.support.programs import started
from tests.support.recordings import T0


@pytest.fixture
def wheel(tmp_path):
    """Unpacked away from the checkout. `.ci/check-installs` goes further, into new environments."""
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=root, check=True)
    (built,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(built) as archive:
        archive.extractall(tmp_path / "site")
    return tmp_path / "site"


def test_the_demo_runs_from_the_wheel_fills_in_its_past_and_keeps_it_over_a_restart(wheel, tmp_path):
    packages = {path.name for path in wheel.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"heliowatch", "heliowatch_dashboard", "heliowatch_migrations", "heliowatch_simulators"}

    arguments, port = ("demo", "--plant=hpms2"), free_port()
    alone = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(wheel)}, "stdout": subprocess.PIPE}
    with started(*arguments, port=port, **alone) as demo:
        assert demo.url in demo.process.stdout.readline()
        assert 0.8 < demo.wait_until_live()["kpis"]["efficiency_power_on"]["value"] < 0.95
        assert demo.fetch("/assets/freshness.js").status_code == 200
        assert demo.get("")["simulated"]

        def has_more_than_its_first_piece():
            now, first = (datetime.fromisoformat(demo.get("")[name]) for name in ("now", "first_sample"))
            return now - first > timedelta(hours=2)

        wait_for(has_more_than_its_first_piece, 300)
        kept = demo.get("/tags/flow/samples", limit=20)
        assert demo.stop() == 0

    with started(*arguments, port=port, **alone) as demo:
        demo.process.stdout.readline()
        restarted = demo.get("")["now"]
        wait_for(lambda: demo.wait_until_live()["time"] > restarted)
        assert demo.get("/tags/flow/samples", limit=20, start=kept["time"][0])["value"] == kept["value"]
        demo.stop(signal.SIGKILL)


@pytest.mark.parametrize("kept_h", [0, 13])
def test_the_pieces_of_the_demos_past_make_thirty_hours_with_what_is_kept(plant, tmp_path, kept_h):
    stored, kept = SimpleNamespace(id="hpms2", plant=plant), (T0 - 3600 * (kept_h + 1), T0 - 3600)
    past = Past("", Stage({"hpms2": 1}, tmp_path, T0), [stored], {"hpms2": kept if kept_h else None})
    spans = sorted([*((piece.start, piece.end) for piece in past.pieces(stored, T0)), *[kept] * bool(kept_h)])
    assert (spans[0][0], spans[-1][1]) == (T0 - 30 * 3600, T0 - 5)
    assert all(0 <= later[0] - earlier[1] <= 5 for earlier, later in pairwise(spans))


@pytest.mark.parametrize("backend", ["timescale"])
def test_a_plant_that_cannot_be_reached_with_each_part_in_its_own_process(database_url, tmp_path):
    plc_port = free_port()
    (tmp_path / "plant.toml").write_text((EXAMPLES / "hpms2.toml").read_text().replace(":4840", f":{plc_port}"))
    serve = ("serve", "--database", database_url, "--part")
    with started(*serve, "web", port=free_port(), stdout=subprocess.PIPE) as web:
        web.process.stdout.readline()
        with (
            started(*serve, "acquisition", "--plant", tmp_path / "plant.toml", "--spool", tmp_path, port=0),
            started(*serve, "worker", port=0),
        ):
            wait_for(lambda: "Source plc: No connection" in web.get("/kpis/latest").get("steady_reason", ""))
            with started("simulate", "--frames", tmp_path / "frames", port=plc_port):
                assert 1 < wait_for(lambda: web.get("/kpis/latest")["conditions"]["flow"]["value"]) < 10

        for path in ("/api/v1/plnts", "/api", "/api/v2/plants/hpms2"):
            response = web.fetch(path)
            assert (response.status_code, "no such route" in response.json()["detail"]) == (404, True)
