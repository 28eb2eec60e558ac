"""What each default makes of a situation."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from heliowatch.alarms.findings import find
from heliowatch.alarms.machine import observe
from heliowatch.alarms.model import Alarm
from heliowatch.alarms.rules import rules_of
from heliowatch.alarms.situation import CameraView, Situation
from heliowatch.analysis.health.results import SATURATED, Health, Worst
from heliowatch.analysis.kpis import CONDITIONS, KPIS, Reading
from heliowatch.storage.kpis import Moment
from heliowatch.storage.sources import SourceState
from tests.support.recordings import T0, changed

NONE = Reading(None, None, "No flow.")
PLC, FOLDER = SourceState("plc", "opcua", True, None), SourceState("ir", "frame_folder", True, None)


def situation(margins=(), kpis=(), conditions=(), not_steady=None, idle=False, shortfall=NONE, **more):
    measured = dict.fromkeys(CONDITIONS, 300.0) | {"flux": 3e5} | dict(conditions)
    power = {"thermal_power": Reading(4e5, 3e4, None)}
    moment = Moment(T0, 1, not_steady, dict.fromkeys(KPIS, NONE) | power | dict(kpis), measured)
    health = Health(T0, idle, dict(margins), NONE, shortfall)
    live = Situation(T0, frozenset({"samples", "camera"}), True, [PLC, FOLDER], {"": CameraView()}, moment, health)
    return replace(live, **more)


def finding(plant, name, now):
    return find(plant, next(rule for rule in rules_of(plant, ["plc", "ir"]) if rule.name == name), now)


def abnormal(plant, now):
    return {rule.name for rule in rules_of(plant, [s.name for s in now.sources]) if find(plant, rule, now).level}


def wall(value):
    return situation({"wall_temperature": Worst(Reading(value, 20.0, None), 5, 1.44)})


@pytest.mark.parametrize(
    ("value", "levels", "words"),
    [
        (600, (0, 0), "keeps the limit of 650 °C."),
        (640, (0, 0), "keeps the limit of 650 °C, but the limit is within the uncertainty."),
        (646, (0, 2), "keeps the limit of 650 °C, but the limit is within the uncertainty."),
        (651, (2, 2), "is above the limit of 650 °C, but the limit is within the uncertainty."),
        (686, (2, 3), "is above the limit of 650 °C, but the limit is within the uncertainty."),
        (691, (3, 3), "has surely passed the limit of 650 °C."),
    ],
)
def test_a_margin_says_how_sure_it_is_and_where(plant, value, levels, words):
    found = finding(plant, "wall_temperature", wall(value))
    assert (found.level, found.holds) == levels
    assert found.message == f"{value} ± 40 °C on panel 5, 1.4 m up, {words}"


def test_a_lower_limit_and_a_deadband_in_the_unit_of_the_limit(plant):
    plant = changed(plant, alarms={"defaults": {"pressure_drop": {"deadband": 1.6}}})
    now = situation({"reynolds": Worst(Reading(3500, 100, None)), "pressure_drop": Worst(Reading(18.5e5, 1e4, None))})
    assert finding(plant, "reynolds", now).message == "3500 ± 200 has surely passed the limit of 4000."
    drop = finding(plant, "pressure_drop", now)
    assert (drop.level, drop.holds, drop.message) == (0, 2, "18.50 ± 0.20 bar keeps the limit of 20 bar.")


def test_the_plant_file_changes_each_default(plant):
    defaults = {
        "wall_temperature": {"raise_at": "near", "priority": "low", "on_delay_s": 0},
        "film_temperature": {"enabled": False},
        "source_stale": {"priority": "high", "on_delay_s": 5},
    }
    plant = changed(plant, alarms={"defaults": defaults, "sources": {"ir": {"priority": "low"}}})
    rules = {rule.name: rule for rule in rules_of(plant, ["plc", "ir"])}
    assert "film_temperature" not in rules
    names = ("wall_temperature", "source_stale.plc", "source_stale.ir")
    assert [(rules[name].priority, rules[name].on_delay_s) for name in names] == [("low", 0), ("high", 5), ("low", 5)]
    assert finding(plant, "wall_temperature", wall(640)).level == 1


def test_the_settings_in_the_manual_do_what_they_say(plant):
    page = (Path(__file__).parents[2] / "docs" / "alarms.md").read_text()
    settings = tomllib.loads("\n".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)))
    rules = {rule.name: rule for rule in rules_of(changed(plant, **settings), ["plc", "camera"])}
    assert (rules["source_stale.plc"].priority, "source_stale.camera" in rules) == ("high", False)
    assert (rules["film_temperature"].raise_at, rules["high_wind"].condition) == ("near", "wind above 15 m/s")
    assert rules["poor_efficiency"].condition == "efficiency_semi_analytical below 80 %, when steady"


def test_off_is_normal_but_missing_is_unknown(plant):
    margins = {"wall_temperature": Worst(NONE)}
    assert finding(plant, "wall_temperature", situation(margins, idle=True)).level == 0
    assert finding(plant, "wall_temperature", situation(margins)).level is None
    assert finding(plant, "wall_temperature", replace(wall(400), health=None)).level is None


@pytest.mark.parametrize(
    ("seen", "before", "after", "clears"),
    [(1, (), (), True), (0.95, (), (), False), (1, (), ("No a.",), False), (1, ("No a.", "No b."), ("No a.",), True)],
)
def test_an_alarm_does_not_clear_on_less_than_raised_it(plant, seen, before, after, clears):
    alarm = Alarm(next(rule for rule in rules_of(plant, []) if rule.name == "wall_temperature"))
    for value, caveats, view, start in ((700, before, CameraView(), 0), (500, after, CameraView(seen=seen), 60)):
        now = situation({"wall_temperature": Worst(Reading(value, 5, None), caveats=caveats)}, cameras={"": view})
        for time in range(T0 + start, T0 + start + 60, 10):
            alarm, _ = observe(alarm, replace(find(plant, alarm.rule, now), time=time), time)
    assert (alarm.state.occurrence, alarm.state.level == 0) == (1, clears)


def test_a_margin_that_a_saturated_camera_withholds_is_a_lost_signal(plant):
    assert abnormal(plant, situation({"wall_temperature": Worst(Reading(None, None, SATURATED))})) == {"signal_lost"}


@pytest.mark.parametrize(("share", "levels"), [(1.01, (1, 1)), (0.95, (0, 1)), (0.85, (0, 0))])
def test_methods_and_efficiency_are_set_against_their_own_uncertainty(plant, share, levels):
    difference = {"loss_difference": Reading(-share * 10e3, 5e3, None)}
    now = situation(kpis=difference, shortfall=Reading(share * 0.02, 0.01, None))
    for name in ("methods_disagree", "efficiency_shortfall"):
        assert (finding(plant, name, now).level, finding(plant, name, now).holds) == levels
    assert finding(plant, "methods_disagree", situation(kpis=difference, not_steady="A cloud.")).level is None
    assert finding(plant, "efficiency_shortfall", situation(shortfall=Reading(-0.5, 0.01, None))).level == 0


def test_each_loss_of_signal_raises_one_alarm(plant):
    down = replace(PLC, connected=False, problem="No connection.")
    silent = {"arriving": False, "moment": None, "health": None}
    assert abnormal(plant, situation()) == set()
    assert abnormal(plant, situation(sources=[down, FOLDER], **silent)) == {"source_stale.plc"}
    assert abnormal(plant, situation(**silent)) == {"results_stale"}
    assert abnormal(plant, situation(sources=[], **silent)) == {"results_stale"}
    assert abnormal(plant, situation(moment=None, health=None)) == {"results_stale"}
    assert abnormal(plant, situation(health=None)) == {"results_stale"}
    assert abnormal(plant, situation(cameras={})) == {"camera_stale"}
    assert abnormal(plant, situation(cameras={"": CameraView(False, "It is frozen.")})) == {"camera_stale"}
    assert abnormal(plant, situation(conditions={"t_out": None})) == {"signal_lost"}
    assert abnormal(plant, situation(kpis={"thermal_power": NONE})) == {"signal_lost"}
    assert abnormal(plant, situation(sources=[down], heard=frozenset(), **silent)) == set()


def test_a_night_with_the_camera_off_and_the_loop_drained_neither_raises_nor_clears(plant):
    night = situation(conditions={"flow": 0.0, "flux": 0.0, "t_out": None}, cameras={})
    assert abnormal(plant, night) == set()
    assert [finding(plant, name, night).holds for name in ("camera_stale", "signal_lost")] == [1, 1]


def test_an_added_alarm_on_a_kpi(plant):
    plant = changed(
        plant, alarms={"added": {"poor": {"kpi": "efficiency_power_on", "below": 0.8, "steady_only": True}}}
    )
    poor = {"efficiency_power_on": Reading(0.751, 0.02, None)}
    found = finding(plant, "poor", situation(kpis=poor))
    assert (found.level, found.message) == (1, "75.1 ± 4.0 % is below the limit of 80 %.")
    assert finding(plant, "poor", situation(kpis=poor, not_steady="A cloud.")).level is None
    assert [finding(plant, "poor", situation(idle=idle)).level for idle in (False, True)] == [None, 0]
