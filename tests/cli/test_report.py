import json

import numpy as np
import pandas as pd
import pytest

from heliowatch.clock import to_datetime
from tests.support.recordings import T0, plateaus, simulated, store
from tests.support.references import COLD
from tests.support.site import fill

pytestmark = pytest.mark.parametrize("backend", ["embedded"])


@pytest.mark.parametrize(("period_s", "absent"), [(2, ()), (60, ("t_in_3", "flux_8", "dni"))])
async def test_a_test_equals_analyze_on_the_rows_of_its_range(
    run, tmp_path, plant, engine, stored, api, period_s, absent
):
    history = simulated(plant, 2700, period_s=period_s)
    tags = {name: values for name, values in history.tags.items() if name not in absent}
    await store(engine, stored, history.time, tags, history.frames)
    start, end = T0 + 540, T0 + 2280  # each in the middle of a flux step

    (tmp_path / "frames").mkdir()
    for time, pixels_c in history.frames.items():
        np.save(tmp_path / "frames" / f"{to_datetime(time):%Y%m%dT%H%M%SZ}.npy", pixels_c)
    table = pd.DataFrame({"time": [to_datetime(time).isoformat() for time in history.time], **tags})
    table[(history.time >= start) & (history.time <= end)].to_csv(tmp_path / "log.csv", index=False)
    printed = run("analyze", tmp_path / "log.csv", "--plant", "hpms2", "--frames", tmp_path / "frames", "--json")
    expected = json.loads(printed.out)["levels"]

    body = {"name": "Cut", "start": to_datetime(start).isoformat(), "end": to_datetime(end).isoformat()}
    await api.post("/api/v1/plants/hpms2/tests", json=body)
    found = (await api.get("/api/v1/plants/hpms2/tests/1/result")).json()["levels"]
    assert len(found) >= 3
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours["start"], ours["end"]) == (theirs["start"], theirs["end"])
        for name, quantity in theirs["kpis"].items():
            assert quantity["value"] is not None
            for part in ("value", "U95"):
                assert ours["kpis"][name][part] == pytest.approx(quantity[part], rel=1e-6)


def test_from_a_range_to_a_saved_report(run, tmp_path, monkeypatch, plant, database_url):
    fill(database_url, plant, *plateaus([COLD[0], COLD[5]], period_s=5))
    monkeypatch.chdir(tmp_path)
    where = ("--plant", "hpms2", "--database", database_url)
    create = ("report", "Day 1", "--start", "2026-06-21T10:00", "--end", "2026-06-21T12:20+02:00", *where)
    assert (
        run(*create, "--save").out == "Wrote hpms2-test-1-saved-1.html: test 1, saved result 1, with 2 steady levels.\n"
    )
    assert "Wrote hpms2-test-1.html" in run(*create, "--notes", "Again").out
    assert "Again" in (tmp_path / "hpms2-test-1.html").read_text()
    run("report", "Day 1", "--saved", "1", "-o", "old.html", *where)
    assert (tmp_path / "old.html").read_bytes() == (tmp_path / "hpms2-test-1-saved-1.html").read_bytes()
    assert run("report", *where).out.count("Day 1") == 1
    for arguments, cause in [
        (["Day 2"], "There is no test 'Day 2'"),
        (["Day 2", "--start", "noon", "--end", "2026-06-22"], "--start is a time"),
        (["Day 2", "--start", "2026-06-22"], "give its name, --start and --end"),
        (["1", "-o", "missing/report.html"], "Cannot write"),
    ]:
        result = run("report", *arguments, *where)
        assert (result.code, cause in result.err) == (1, True), result.err
