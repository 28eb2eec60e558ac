import re
import tomllib
from pathlib import Path

import pytest

from heliowatch.analysis.health.results import MARGINS
from heliowatch.analysis.kpis import TOWER_KPIS, TROUGH_KPIS
from heliowatch.errors import HeliowatchError
from heliowatch.plant.alarms import KPI_NAMES, MARGIN_ALARMS
from heliowatch.plant.loading import EXAMPLES
from heliowatch.plant.schema import Plant
from heliowatch.plant.toml_file import validated


def refusal(lines):
    document = tomllib.loads(f"{(EXAMPLES / 'hpms2.toml').read_text()}\n[alarms]\n{lines}")
    with pytest.raises(HeliowatchError) as raised:
        validated(document, Plant, "The file")
    return str(raised.value)


def test_the_examples_in_the_manual_are_accepted():
    manual = (Path(__file__).parents[2] / "docs" / "alarms.md").read_text()
    text = "\n".join([(EXAMPLES / "hpms2.toml").read_text(), *re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)])
    plant = validated(tomllib.loads(text), Plant, "The file")
    assert (list(plant.alarms.added), plant.alarms.webhook.url_env) == (
        ["high_wind", "poor_efficiency"],
        "ALARM_WEBHOOK",
    )


def test_the_plant_file_knows_every_margin_and_kpi():
    assert set(MARGIN_ALARMS) == set(MARGINS)
    assert (set(KPI_NAMES["tower"]), set(KPI_NAMES["trough"])) == (set(TOWER_KPIS), set(TROUGH_KPIS))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("defaults.wall.enabled = false", "defaults.wall: expected one of peak_flux, wall_temperature"),
        ("defaults.results_stale.deadband = 1", "results_stale.deadband: this alarm has no such setting"),
        ("defaults.reynolds.sure_priority = 'low'", "expected at least priority"),
        ("defaults.methods_disagree.deadband = 100", "less than 100"),
        ("sources.scada.enabled = false", "alarms.sources.scada: expected the name of a source"),
        ("added.a = { tag = 'wnd', above = 1 }", "alarms.added.a.tag: expected the name of a tag"),
        ("added.a = { kpi = 'efficiency', above = 1 }", "alarms.added.a.kpi: expected one of thermal_power"),
        ("added.a = { kpi = 'efficiency_power_on', below = 85 }", "as a fraction"),
        ("added.a = { tag = 'wind' }", "either above or below"),
        ("added.reynolds = { tag = 'wind', above = 1 }", "a default alarm has this name"),
    ],
)
def test_a_mistake_is_named(lines, words):
    assert words in refusal(lines)


@pytest.mark.parametrize(
    "lines",
    [
        "webhook = 'https://hooks.example/s3cret'",
        "webhook.url = 'https://hooks.example/s3cret'",
        "webhook.url_env = 'hooks.example/s3cret'",
        "webhook.url_file = 'https://hooks.example/s3cret'",
        "webhook = { url_env = 'HOOK', headers = { Authorization = 's3cret' } }",
        "webhook = { url_env = 'HOOK', headers_env = { Authorization = 's3cret' } }",
        "webhook = { url_env = 'HOOK', headers_env = 'Authorization: s3cret' }",
    ],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(lines):
    assert "alarms.webhook" in refusal(lines)
    assert "s3cret" not in refusal(lines)
