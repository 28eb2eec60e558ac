"""The wheel, unpacked away from the checkout. `.ci/check-installs` goes further, into new environments."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx

from heliowatch.storage.embedded import free_port
from tests.support.programs import started


def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=root, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    packages = {path.name for path in (tmp_path / "site").iterdir() if path.suffix != ".dist-info"}
    assert packages == {"heliowatch", "heliowatch_dashboard", "heliowatch_migrations", "heliowatch_simulators"}

    with started(
        "demo",
        "--plant=hpms2",
        port=free_port(),
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
    ) as demo:
        assert 0.8 < demo.wait_until_live()["kpis"]["efficiency_power_on"]["value"] < 0.95
        assert httpx.get(f"{demo.url}/assets/freshness.js", trust_env=False).status_code == 200
