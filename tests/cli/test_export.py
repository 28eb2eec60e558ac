import json
from datetime import datetime

import numpy as np
import pytest

from tests.support.recordings import T0, plateaus
from tests.support.references import COLD
from tests.support.site import fill


@pytest.mark.parametrize("backend", ["embedded"])
def test_the_command_writes_a_file_that_inspect_reads_back(run, database_url, plant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time, columns = plateaus([COLD[1], COLD[5]], seconds=100)
    columns["flow"][7] = np.nan
    fill(database_url, plant, time, columns)
    export = ["export", "log.csv", "--plant", "hpms2", "--database", database_url, "--start", "2026-06-21T10:00:00Z"]
    assert run(*export).out.startswith("Wrote log.csv")
    found = json.loads(run("inspect", "log.csv", "--json").out)
    assert (found["rows"], datetime.fromisoformat(found["first"]).timestamp()) == (200, T0)
    expected = {"n": 199, "mean": np.nanmean(columns["flow"]), "min": 4.311, "max": 9.433}
    assert {key: found["columns"]["flow [kg/s]"][key] for key in expected} == pytest.approx(expected)
    assert found["columns"]["flux_8 [W/m2]"]["mean"] == pytest.approx(440e3)

    written = (tmp_path / "log.csv").read_bytes()
    assert "--overwrite" in run(*export).err
    refused = run(*export, "--overwrite", "--tags", "flo")
    assert (refused.code, "has no tag 'flo'" in refused.err) == (1, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [written]
