"""The transitions of ISA-18.2, with a finding each second."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliowatch.alarms import machine
from heliowatch.alarms.machine import OutOfTurnError
from heliowatch.alarms.model import Alarm, Deed, Finding, Kind, Rule
from heliowatch.plant.alarms import Priority

RULE = Rule("wall", Kind.MARGIN, "Wall", "", None, Priority.MEDIUM, 10, 30, sure_priority=Priority.HIGH)
CLEAR, DEADBAND, PASSED, NEARLY_SURE, SURE, UNKNOWN = (0, 0), (0, 2), (2, 2), (2, 3), (3, 3), (None, 0)


class Bench:
    def __init__(self):
        self.alarm, self.now, self.events = Alarm(RULE), 0, []

    def take(self, step):
        self.alarm, events = step
        self.events += [(event.time, event.happening) for event in events]
        return self

    def hold(self, levels, seconds, data_time=None, seen_by=None):
        for _ in range(seconds):
            self.now += 1
            self.take(machine.expire(self.alarm, self.now))
            finding = Finding("", *levels, time=data_time or self.now, seen_by=seen_by)
            self.take(machine.observe(self.alarm, finding, self.now))
        return self

    def acknowledge(self, occurrence):
        return self.take(machine.acknowledge(self.alarm, occurrence, Deed(self.now, "ana", "seen")))

    def shelve(self, seconds):
        return self.take(machine.shelve(self.alarm, seconds, Deed(self.now, "ana", "cleaning")))

    @property
    def shows(self):
        return self.alarm.state.status, self.alarm.priority


def test_delays_and_deadband():
    bench = Bench().hold(PASSED, 10).hold(DEADBAND, 1).hold(PASSED, 11)
    assert bench.events == [(22, "raised")]
    bench.hold(DEADBAND, 100).hold(CLEAR, 30).hold(DEADBAND, 1).hold(CLEAR, 31)
    assert bench.events[1:] == [(184, "returned")]


def test_a_limit_that_is_surely_passed_need_not_wait_as_long():
    quick, slow = Bench(), Bench()
    quick.alarm = slow.alarm = Alarm(replace(RULE, on_delay_s=30, sure_on_delay_s=10))
    assert quick.hold(PASSED, 5).hold(SURE, 11).events == [(16, "raised")]
    assert slow.hold(SURE, 9).hold(PASSED, 1).hold(SURE, 9).hold(PASSED, 12).events == [(31, "raised")]


def test_it_is_normal_once_both_returned_and_acknowledged_in_either_order():
    first = Bench().hold(PASSED, 11).acknowledge(1)
    assert first.shows == ("acknowledged", "medium")
    assert first.hold(CLEAR, 31).shows[0] == "normal"
    second = Bench().hold(SURE, 11).hold(CLEAR, 31)
    assert second.shows == ("returned_unacknowledged", "high")
    assert second.acknowledge(1).shows[0] == "normal"


def test_getting_worse_calls_again_but_wavering_does_not():
    bench = Bench().hold(PASSED, 11).acknowledge(1).hold(SURE, 11)
    assert bench.shows == ("unacknowledged", "high")
    bench.acknowledge(2).hold(NEARLY_SURE, 100).hold(SURE, 20).hold(PASSED, 20).hold(SURE, 20)
    assert bench.shows == ("acknowledged", "high")
    assert bench.hold(PASSED, 31).shows == ("acknowledged", "medium")
    assert bench.hold(SURE, 11).shows == ("unacknowledged", "high")


def test_it_falls_only_as_far_as_it_has_stayed_for_the_whole_delay():
    bench = Bench().hold(SURE, 11).hold(PASSED, 25).hold(CLEAR, 6)
    assert bench.events[-1] == (42, "eased")
    assert bench.hold(CLEAR, 31).events[-1] == (73, "returned")


@pytest.mark.parametrize("then", [[(SURE, 11)], [(CLEAR, 31), (PASSED, 11)]])
def test_an_acknowledgement_cannot_answer_a_newer_occurrence(then):
    bench = Bench().hold(PASSED, 11)
    for levels, seconds in then:
        bench.hold(levels, seconds)
    with pytest.raises(OutOfTurnError, match="since you saw it"):
        bench.acknowledge(1)
    with pytest.raises(OutOfTurnError, match="no occurrence 3"):
        bench.acknowledge(3)
    with pytest.raises(OutOfTurnError, match="already been acknowledged, by ana"):
        bench.acknowledge(2).acknowledge(2)


def test_a_signal_that_comes_and_goes_raises_but_does_not_clear():
    bench = Bench()
    for levels in [PASSED] * 3 + [CLEAR] * 20:
        bench.hold(levels, 5).hold(UNKNOWN, 5)
    assert [what for _, what in bench.events] == ["raised"]


def test_data_that_stands_still_and_time_that_was_not_watched_do_not_count():
    assert Bench().hold(PASSED, 100, data_time=1).events == []
    assert Bench().hold(PASSED, 9).hold(UNKNOWN, 40).hold(PASSED, 9).events == []
    bench = Bench().hold(PASSED, 11).hold(CLEAR, 100, data_time=12)
    bench.now += 3600
    assert bench.hold(CLEAR, 5).shows[0] == "unacknowledged"


def test_what_a_camera_saw_is_not_cleared_without_that_camera():
    bench = Bench().hold(PASSED, 11, seen_by=("east", "west")).hold(CLEAR, 100, seen_by=("east",))
    assert bench.shows[0] == "unacknowledged"
    assert "west" in bench.alarm.state.present.message
    assert bench.hold(CLEAR, 31, seen_by=("east", "west")).shows[0] == "returned_unacknowledged"


def test_shelving_expires_and_an_alarm_that_is_active_then_calls_anew():
    bench = Bench().hold(PASSED, 11).acknowledge(1).shelve(60).hold(PASSED, 59)
    assert bench.shows[0] == "shelved"
    assert bench.hold(PASSED, 1).shows[0] == "unacknowledged"
    assert (bench.events[-1], bench.alarm.state.occurrence) == ((71, "shelving_expired"), 2)
    assert Bench().shelve(60).hold(SURE, 15).hold(CLEAR, 45).shows[0] == "normal"


def test_a_removed_alarm_keeps_counting():
    bench = Bench().hold(PASSED, 11)
    bench.take(machine.remove(bench.alarm, bench.now)).take(machine.remove(bench.alarm, bench.now)).hold(PASSED, 11)
    assert [what for _, what in bench.events] == ["raised", "removed", "raised"]
    assert bench.alarm.state.occurrence == 2


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.sampled_from([CLEAR, DEADBAND, PASSED, SURE, UNKNOWN]), st.integers(1, 40)), max_size=10))
def test_it_only_ever_returns_after_an_unbroken_run_of_good_data(story):
    bench, past = Bench(), []
    for levels, seconds in story:
        bench.hold(levels, seconds)
        past += [levels] * seconds
    for time, what in bench.events:
        assert what != "returned" or past[time - 31 : time] == [CLEAR] * 31
    assert bench.alarm.state.unacknowledged == bool(bench.events)
