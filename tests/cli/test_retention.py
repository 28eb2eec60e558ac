import pytest

from tests.support.recordings import T0, plateaus
from tests.support.references import COLD
from tests.support.site import fill


@pytest.mark.parametrize("backend", ["embedded"])
def test_a_retention_is_previewed_and_set_only_on_request(run, database_url, plant):
    time, columns = plateaus([COLD[1]], seconds=50, period_s=5)
    fill(database_url, plant, time - T0 + 1_600_000_000, columns)

    def samples_row(*arguments):
        ended = run("retention", "--plant", "hpms2", "--database", database_url, *arguments)
        return " ".join(next(line for line in ended.out.splitlines() if "Raw samples" in line).split()), ended.out

    row, out = samples_row("--samples", 730)
    assert row.startswith("Raw samples 730 days 180 2020-09-13 12:26 to ")
    assert "Nothing was changed" in out
    assert samples_row()[0] == "Raw samples for ever 0 nothing nothing"
    assert "now set" in samples_row("--samples", 36_500, "--frames", "forever", "--apply")[1]
    assert samples_row()[0] == "Raw samples 36,500 days 0 nothing nothing"
    for arguments, message in ((("--frames", "2y"), "whole number"), (("--apply",), "nothing"), (("--frames", 0), "1")):
        ended = run("retention", "--plant", "hpms2", "--database", database_url, *arguments)
        assert (ended.code, message in ended.err) == (1, True)
