import pytest

from heliowatch.analysis.acceptance.verdicts import NO_RULE, Criterion, compare, tally
from heliowatch.analysis.kpis import Reading


def against_100(measured, criterion, **more):
    """With a U95 of 4."""
    return compare(Reading(measured, 2.0, None), Reading(100.0, None, None), criterion, **more)


@pytest.mark.parametrize(
    ("rule", "least", "most"),
    [
        ("at_least", 99, None),
        ("at_least_with_uncertainty", 95, None),
        ("surely_at_least", 103, None),
        ("overlap_or_above", 92, None),
        ("overlap", 92, 108),
        ("within", 99, 101),
    ],
)
def test_each_rule_at_its_limits(rule, least, most):
    criterion = Criterion(rule, tolerance_percent=1, model_u95_percent=3)
    values = (least - 0.01, least, most or 500, (most or 500) + 0.01)
    verdicts = [against_100(value, criterion).verdict for value in values]
    assert verdicts == ["fail", "pass", "pass", "fail" if most else "pass"]


def test_without_a_rule_the_bands_are_compared_and_nothing_is_judged():
    found = [against_100(value, Criterion(model_u95_percent=3)) for value in (92.9, 93, 107, 107.1)]
    assert [each.overlap for each in found] == [False, True, True, False]
    assert {(each.verdict, each.reason) for each in found} == {(None, NO_RULE)}
    assert against_100(100, Criterion()).overlap is None


def test_runs_pass_together_only_if_enough_of_them_were_all_judged():
    criterion = Criterion("at_least", 0)
    good, poor, unjudged = against_100(101, criterion), against_100(99, criterion), against_100(9, Criterion())
    assert tally([good] * 9 + [poor], 3, 10).verdict == "pass"
    assert tally([good] * 8 + [poor], 3, 10).verdict == "fail"
    assert "at least 3" in tally([good] * 2, 3, 10).reason
    assert tally([good] * 9 + [unjudged], 3, 50).reason.startswith("1 of 10 runs have no verdict")
