import pytest

from heliowatch.api.schemas.results import IntervalCheck, _summary
from heliowatch_dashboard.tests import tables


def check(kpi, verdict):
    unit = "1" if kpi.startswith("efficiency") else "W"
    figures = {"linear": (0, 1), "sampled": (0, 1), "difference": 1049, "tolerance": 500, "noise": 0, "trials": 1}
    return IntervalCheck(level=1, kpi=kpi, unit=unit, verdict=verdict, **figures)


@pytest.mark.parametrize(
    ("verdict", "opening", "alarm"),
    [
        ("confirmed", "Monte Carlo confirms the efficiencies' U95. Only for the load-corrected loss", False),
        ("undecided", "Monte Carlo refutes no efficiency's U95. Only for the load-corrected loss", False),
        ("refuted", "The ± U95 of the power-on efficiency and the load-corrected loss is not to be trusted", True),
    ],
)
def test_a_refuted_loss_casts_no_doubt_on_the_efficiencies(verdict, opening, alarm):
    checks = [check("efficiency_power_on", verdict), check("loss_power_on_corrected", "refuted")]
    shown = tables.check_summary({"summary": _summary(checks), "checks": [each.model_dump() for each in checks]})
    assert shown.children.startswith(opening)
    assert (getattr(shown, "className", None) == "problem") is alarm
