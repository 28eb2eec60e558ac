import json

import pytest

PLAN = ("plan", "--plant", "hpms2")


def test_the_text_names_limits_levels_and_the_instrument(run):
    result = run(*PLAN, "--t-in", 550, "--t-out", 590, "--uncertainty", "ir_temperature_k=5")
    assert (result.code, result.err) == (0, "")
    for words in (
        "550 → 590 °C",
        "set by the film limit of 620 °C",
        "All independent",
        "Reflectometer: halving",
        "Caution:",
    ):
        assert words in result.out
    assert "Without the what-if" in result.out


def test_own_levels_as_json(run):
    result = run(*PLAN, "--t-out", 340, "--t-amb", 10, "--wind", 0, "--flux", 600, "--flux", 280, "--json")
    flows = [level["expected"]["flow"]["value"] for level in json.loads(result.out)["levels"]]
    assert flows == pytest.approx([4.311, 9.433], abs=0.005)  # the reference table, whose h is 3 % lower


def test_one_level_has_no_pair(run):
    assert "Power-on: Needs a second steady level" in run(*PLAN, "--levels", 1).out


@pytest.mark.parametrize(
    ("arguments", "sentence"),
    [
        (("--t-out", 565), "What would work"),
        (("--wind", "nan"), "Expected a wind speed"),
        (("--uncertainty", "flow_percent"), "KEY=VALUE"),
        (("--uncertainty", "flow=1"), "It has: flow_percent"),
    ],
)
def test_refusals(run, arguments, sentence):
    result = run(*PLAN, *arguments)
    assert (result.code, result.out) == (1, "")
    assert sentence in result.err
