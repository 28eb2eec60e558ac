"""Pages of a test or a plant that is as large as the documentation allows."""

import json

import pytest
from dash import html

from heliowatch.api.rules import MOST_BODY_BYTES
from heliowatch.storage import plants
from heliowatch_dashboard.client import Api
from heliowatch_dashboard.instruments import health
from heliowatch_dashboard.instruments.page import every_tag
from heliowatch_dashboard.still import still
from heliowatch_dashboard.tests import detail
from tests.support.level_tables import stated_levels
from tests.support.recordings import changed
from tests.support.references import COLD


@pytest.fixture
def backend():
    return "embedded"


async def test_callbacks_are_sent_only_a_small_part_of_a_result_of_300_levels(api, stored):
    levels = stated_levels(COLD, t_amb=10, wind=0, t_wall=380)
    result = await Api(api).of_plant("hpms2", "/levels/analysis", "POST", body={"levels": levels}, timeout_s=60)
    # Each level fifty times over, and so each pair 2,500 times.
    result |= {"levels": 50 * result["levels"], "pairs": 2500 * result["pairs"]}
    shown, bulk = detail.split(result)
    assert len(json.dumps(shown)) < MOST_BODY_BYTES / 4 < len(json.dumps(result))
    assert sum(map(len, bulk["pairs"])) == shown["pair_count"] == len(result["pairs"])


async def test_every_tag_is_counted_and_can_be_found(api, engine, plant):
    others = {f"aux_{number}": {"role": "other", "unit": "bar"} for number in range(1000)}
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, tags=others))
    tags = await every_tag(Api(api), "hpms2", timeout_s=60)
    assert health.tag_summary(tags).children == "1018 of 1018 not believed"
    listed = str(health.tags(tags[::-1], "", {}))
    assert "These are 100 of 1,018" in listed
    assert all(f"?instrument={name}'" in listed for name in plant.tags)
    assert str(health.tags(tags, " AUX_998", {})).count("?instrument=") == 1


def test_plain_html_is_one_component_unless_a_callback_could_need_a_part():
    row = html.Tr([html.Td(0, className="number"), html.Td(html.B("<i>"))])
    assert still(row).tree == ["tr", {}, [["td", {"className": "number"}, [0]], ["td", {}, [["b", {}, ["<i>"]]]]]]
    with_button = html.Tr(html.Td(html.Button(id="undo")))
    assert still(with_button) is with_button
