import pytest

from heliowatch.storage import plants
from tests.support.recordings import changed

PLAN = "/api/v1/plants/hpms2/plan"
# A plan reads nothing but the plant.
pytestmark = pytest.mark.parametrize("backend", ["embedded"])


@pytest.fixture
def backend():
    return "embedded"


async def test_a_plan_and_its_what_if(api, stored):
    inputs = (await api.get(f"{PLAN}/inputs")).json()
    assert inputs["limits"]["max_film_c"] == 620
    assert inputs["instruments"][0]["uncertainties"][0] == {
        "key": "flow_percent",
        "label": "Gain",
        "unit": "%",
        "value": 3,
    }
    assert (await api.post(PLAN, json={})).json() == (await api.post(PLAN, json=inputs["defaults"])).json()

    asked = {"t_in": 290, "t_out": 340, "t_amb": 10, "wind": 0, "levels": 4}
    plan = (await api.post(PLAN, json=asked)).json()
    assert (plan["lowest_flux"]["limit"], plan["highest_flux"]["value"]) == ("limits.min_flow_kg_s", 600e3)
    top = plan["levels"][-1]
    assert (top["number"], top["paired_with"][0]) == (4, 1)
    assert top["expected"]["flow"] == {"value": pytest.approx(9.433, abs=0.005), "unit": "kg/s"}
    assert top["U95_independent"]["efficiency_power_on"] > 2 * top["kpis"]["efficiency_power_on"]["U95"]

    found = plan["improvements"]["efficiency_power_on"]
    assert found["best_instrument"] == "reflectometer"
    better = (await api.post(PLAN, json=asked | {"uncertainty": {"absorptance_percent": 1}})).json()
    after = better["improvements"]["efficiency_power_on"]
    assert (after["U95"], after["U95_as_stated"]) == pytest.approx((found["ranking"][0]["U95_halved"], found["U95"]))
    assert (await api.get(f"{PLAN}/inputs")).json() == inputs

    perfect = (await api.post(PLAN, json={"uncertainty": dict.fromkeys(plan["uncertainty"], 0)})).json()
    assert perfect["improvements"]["loss_semi_analytical"]["U95"] == 0


async def test_bad_requests_get_a_sentence(api, stored):
    for body, sentence in {
        '{"t_in": 290, "t_out": 565}': "minimum flow of 3.2 kg/s. What would work: 290 → ",
        '{"t_in": NaN}': "Expected an inlet temperature",
        '{"t_out": 1e999}': "Expected an outlet temperature",
        '{"t_amb": 293.15}': "ambient temperature from -60 to 60 °C",
        '{"wind": -1}': "wind speed from 0",
        '{"levels": 0}': "number of levels from 1 to 20",
        '{"levels": true}': "levels: expected a valid integer",
        f'{{"levels": {10**400}}}': "number of levels from 1 to 20",
        f'{{"wind": {10**400}}}': "wind",
        '{"flux": []}': "number of levels from 1 to 20",
        '{"flux": [300]}': "got 0.3 kW/m²",
        '{"flux": [300e3], "levels": 2}': "Give one or the other",
        '{"uncertainty": {"flow_percent": -1}}': "from 0 to 1000 for flow_percent",
        '{"uncertainty": {"flow_percent": NaN}}': "from 0 to 1000 for flow_percent",
        '{"uncertainty": {"note\\u0000\\ud800": 1}}': "uncertainty",
        '{"t_inlet": 290}': "t_inlet",
    }.items():
        response = await api.post(PLAN, content=body, headers={"content-type": "application/json"})
        assert response.status_code == 422, body
        assert sentence in response.json()["detail"]


async def test_a_plant_without_tubes(api, engine, plant):
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, tubes=None))
    for response in (await api.get(f"{PLAN}/inputs"), await api.post(PLAN, json={"t_in": 290, "t_out": 340})):
        assert response.status_code == 422
        assert "Add [tubes] to the plant file" in response.json()["detail"]
