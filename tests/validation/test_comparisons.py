import math

import pytest

from benchmarks.validation.checks import Verdict, differs, near, summary, within
from benchmarks.validation.comparisons import COMPARISONS


@pytest.mark.parametrize("comparison", COMPARISONS)
def test_no_reference_is_missed(comparison):
    checks = list(comparison())
    assert checks
    assert [str(check) for check in checks if check.verdict is Verdict.FAILED] == []


def test_a_miss_or_no_figure_fails_and_a_known_difference_is_no_pass():
    checks = [
        near("rounds to it", 1.2349, 1.23, 2),
        near("does not", 1.2351, 1.23, 2),
        near("no figure", math.nan, 1.23, 2),
        within("a curve with a hole", [1, math.nan], 1, 5),
        differs("no figure", math.nan, 1.23, 2, "why"),
        differs("known", 1.23, 1.23, 2, "why"),
    ]
    assert [check.verdict for check in checks] == ["ok", "FAIL", "FAIL", "FAIL", "FAIL", "diff"]
    assert summary(checks).startswith("validate: 1 passed, 4 failed, 1 known differences")
