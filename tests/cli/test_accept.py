import json

import pytest

from tests.support.acceptance import HOUR, MIDNIGHT, field_log, guideline_field, projection_csv
from tests.support.site import fill

pytestmark = pytest.mark.parametrize("backend", ["embedded"])
TERMS = """
[short_test]
enabled = false

[energy_test]
energy = { rule = "overlap", tolerance_percent = 0, model_U95_percent = 2.5 }

[statements]
parties = "The owner and the contractor"
"""


def test_from_files_to_a_saved_verdict(run, tmp_path, monkeypatch, database_url):
    start, end = MIDNIGHT + 10 * HOUR, MIDNIGHT + 11 * HOUR
    fill(database_url, guideline_field(), *field_log(start, end))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "terms.toml").write_text(TERMS)
    (tmp_path / "dated.toml").write_text("[energy_test]\nmin_days = nan\ndaily_from = 2026-06-21")
    (tmp_path / "model.csv").write_text(projection_csv(start, end, 320))
    where = ("--plant", "field", "--database", database_url)
    command = ["accept", "Handover", "--start", "2026-06-21T10:00", "--end", "2026-06-21T11:00", *where]
    command += ["--terms", "terms.toml", "--projection", "model.csv", "--stamps", "start"]
    command += ["--suspend", "2026-06-21T10:30/2026-06-21T11:00=Turbine trip"]
    printed = run(*command, "--save")
    assert "Energy test: PASS" in printed.out, printed.err
    assert "160.0 ± 4.0" in printed.out  # half an hour of 320 MW, with 2.5 %
    assert "The owner and the contractor" in (tmp_path / "field-acceptance-1-saved-1.html").read_text()
    assert len(json.loads(run(*command, "--json").out)["suspensions"]) == 1
    assert "model.csv" in run("accept", *where).out
    for arguments, cause in [
        (["--suspend", "noon"], "--suspend is like"),
        (["--terms", "model.csv"], "is not TOML"),
        (["--terms", "dated.toml"], "energy_test.min_days"),
        (["--projection", "absent.csv"], "Cannot read"),
        (["--column", "Q"], "need --projection"),
    ]:
        result = run("accept", "1", *arguments, *where)
        assert (result.code, cause in result.err) == (1, True), result.err
