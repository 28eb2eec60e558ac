import pytest

from heliowatch.analysis.planning.plan import make_plan
from heliowatch.analysis.planning.request import Request
from tests.support.recordings import changed


@pytest.fixture(scope="session")
def paper(plant):
    """The plant with the paper's flat convection coefficient."""
    return changed(plant, receiver={"fixed_convection_w_m2k": 8.5})


@pytest.fixture(scope="session")
def plan_for():
    def plan_for(plant, t_in_c=290, t_out_c=340, **more):
        return make_plan(plant, Request(t_in_c, t_out_c, **{"ambient_c": 10, **more}))

    return plan_for
