"""Made-up weather through the simulator, OPC UA, the database, the worker and REST. `make validate` has real days."""

import pytest

from benchmarks.validation.checks import Verdict
from benchmarks.validation.replay import Day, replay, replay_checks
from heliowatch.clock import to_datetime
from tests.support.address_space import share_address_space
from tests.support.recordings import T0


@pytest.mark.parametrize("backend", ["embedded"])
async def test_an_hour_with_a_cloud(engine, tmp_path, monkeypatch):
    share_address_space(monkeypatch)
    dni = [900] * 30 + [700, 300, 350, 600, 850] + [900] * 25
    lines = [f"{to_datetime(T0 + 60 * minute).isoformat()},{value},18,2.5" for minute, value in enumerate(dni)]
    day = Day("An hour with a cloud", "weather.csv", least_steady_s=900, least_cloud_s=300)
    (tmp_path / day.file).write_text("\n".join(["time,DNI,air_temperature,wind_speed", *lines]))
    checks = list(replay_checks(day, await replay(tmp_path / day.file, engine, tmp_path / "frames")))
    assert [check.verdict for check in checks] == [Verdict.PASSED] * 6, "\n".join(map(str, checks))
