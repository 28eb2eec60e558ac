"""The benchmarks' own sums and verdicts. Nothing here is timed."""

import contextlib
import math

import numpy as np
import pytest

from benchmarks.speed import __main__ as speed
from benchmarks.speed import computing, pushing, report, soak, watching
from benchmarks.speed.report import Row, Verdict
from benchmarks.speed.rig import Rig


@pytest.fixture
def rig():
    with contextlib.ExitStack() as stack:
        yield Rig(stack, quick=True, by_cpu=False)


def test_a_change_counts_from_when_it_or_a_later_one_is_painted():
    painted = [(11.5, 102), (13.75, 106), (14.0, 100)]
    found = watching.delays_s(np.array([10.0, 11, 12, 13]), np.array([102.0, 104, 106, 108]), painted)
    assert found.tolist() == [1.5, 2.75, 1.75, math.inf]


def test_a_leak_fails_the_soak_but_a_warm_up_or_a_peak_does_not():
    seconds = np.arange(20.0, 1801, 20)
    level = 1e6 * (400 - 100 * np.exp(-seconds / 50) + 200 * (seconds == 1800))
    assert soak.climb("", seconds, level).verdict is Verdict.MET
    leaking = soak.climb("", seconds, level + 1e4 * seconds)
    assert (leaking.verdict, "+36.0 MB an hour" in leaking.figure) == (Verdict.MISSED, True)


async def test_a_missing_tool_is_said_and_is_no_pass(rig, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("HELIOWATCH_CHROMIUM", raising=False)
    rows = await speed._run(rig, {"push": pushing.measure, "delay": watching.measure_delay}, judging=True)
    assert [row.figure.split(".")[1] for row in rows] == [" InfluxDB is missing", " Chromium is missing"]
    assert report.falls_short(rows)
    assert report.summary(rows, 1) == "bench: 0 met, 0 missed, 0 without a target, 2 not measured, in 1 s"


def test_a_miss_stands_out_in_the_table():
    rows = [Row("Adding", "2 s", "1 s", "at most 1x", Verdict.MISSED)]
    assert report.table(rows).endswith("| Adding | 2 s | 1 s | at most 1x: **missed** |")
    assert report.falls_short(rows)
    assert not report.falls_short([Row("Adding", "2 s")])


@pytest.mark.parametrize("measure", [computing.measure_kpis, computing.measure_frame])
async def test_the_baselines_give_the_products_results(rig, measure):
    """Each raises if they differ."""
    assert len([row async for row in measure(rig)]) == 2
