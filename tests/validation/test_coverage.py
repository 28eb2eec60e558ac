"""The study's own bookkeeping. The study itself is too long for a test."""

import numpy as np
import pytest

from benchmarks.validation.campaigns import CASES, MEASURES, NO_FLAW, Outcome, run_campaign
from benchmarks.validation.coverage import coverage_checks
from benchmarks.validation.flaws import FLAWS


def verdicts(count=1000, outside=0, missing=0, widest=0.04):
    """On the published power-on method's coverage and width, where only the first of two levels is ever amiss."""
    errors, u95 = np.full((count, 2), 0.039), np.full((count, 2), 0.04)
    errors[: count // 20, 1] = errors[:outside, 0] = -0.041
    errors[outside : outside + missing, 0] = u95[outside : outside + missing, 0] = np.nan
    u95[-1, 0] = widest
    outcomes = Outcome(dict.fromkeys(MEASURES, errors), dict.fromkeys(MEASURES, u95), np.zeros((count, 2)))
    return [check.verdict for check in coverage_checks(outcomes)][:2]


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ({"outside": 20}, ["ok", "ok"]),
        ({"outside": 70}, ["ok", "ok"]),
        ({"outside": 19}, ["FAIL", "ok"]),
        ({"outside": 71}, ["FAIL", "ok"]),
        ({"outside": 50, "missing": 21}, ["FAIL", "ok"]),
        ({"outside": 50, "widest": 0.0501}, ["ok", "FAIL"]),
        ({"count": 999, "outside": 50}, ["info", "info"]),
    ],
)
def test_the_verdicts(study, expected):
    assert verdicts(**study) == expected


def test_each_level_is_found_and_each_flaw_takes_effect():
    sound, *flawed = run_campaign(CASES["550-590 °C"], 1, (NO_FLAW, *FLAWS))
    assert np.isfinite([sound.errors[name] for name in MEASURES]).all()
    by_name = {flaw.name: outcome for flaw, outcome in zip(FLAWS, flawed, strict=True)}
    for name, outcome in by_name.items():
        assert any((outcome.errors[measure] != sound.errors[measure]).any() for measure in MEASURES), name
    # Efficiency is proportional to the stated absorptance, and is 0.77 to 0.85 here.
    raised = by_name["The absorptance is stated 5 % too high"].errors["efficiency_semi_analytical"]
    assert raised - sound.errors["efficiency_semi_analytical"] == pytest.approx(0.05 * 0.81, abs=0.004)
