"""The state machine of ISA-18.2. Each step takes an alarm and the time, and gives the new alarm and what happened."""

from dataclasses import replace
from typing import TypeAlias

from heliowatch.alarms.model import SURE, Alarm, Deed, Delay, Event, Finding, Happening, Rule, Shelf, State
from heliowatch.errors import HeliowatchError

Step: TypeAlias = tuple[Alarm, list[Event]]

# A delay starts again if nothing was known for longer than this.
LONGEST_PAUSE_S = 30.0
# A share of one camera's view that could hide a hot spot, and is more than a few flickering pixels.
_HIDING_SHARE = 0.005


class OutOfTurnError(HeliowatchError):
    """The alarm is no longer as the operator saw it."""


def observe(alarm: Alarm, finding: Finding, now: float) -> Step:
    """Delays count the time of the data, so a result that has stopped moving neither raises nor clears."""
    state = alarm.state
    finding = _with_regard_to_cause(state, finding)
    state = replace(state, present=finding, delay=_run_delay(state, finding, now))
    alarm, delay = replace(alarm, state=state), state.delay
    if delay is None or delay.data_time is None:
        return alarm, []
    rising = delay.level > state.level
    if not _has_run_out(alarm.rule, delay, rising):
        return alarm, []
    moved = replace(state, level=delay.level, delay=None)
    if rising:
        moved = replace(_call(moved, now), cause=finding)
        happening = Happening.ESCALATED if state.level else Happening.RAISED
    else:
        moved = replace(moved, returned=None if moved.level else now)
        happening = Happening.EASED if moved.level else Happening.RETURNED
    return _step(alarm, moved, happening, now)


def _has_run_out(rule: Rule, delay: Delay, rising: bool) -> bool:
    if not rising:
        return delay.counted_s >= rule.off_delay_s
    surely = delay.level == SURE and rule.sure_on_delay_s is not None and delay.sure_s >= rule.sure_on_delay_s
    return surely or delay.counted_s >= rule.on_delay_s


def _with_regard_to_cause(state: State, finding: Finding) -> Finding:
    """A hot spot is not gone because the instrument that saw it is, or because something hides it."""
    if not (state.level and state.cause) or finding.level is None or finding.seen_by is None:
        return finding
    lost = [name for name in state.cause.seen_by or () if name not in finding.seen_by or name in finding.doubted]
    if finding.holds >= state.level:
        return finding
    if lost:
        return Finding(f"This was seen by the {' and the '.join(lost)}, which cannot be believed now.")
    if finding.seen < state.cause.seen - _HIDING_SHARE:
        return Finding("Less of the face is seen than when this was raised, so the place may be hidden.")
    if new := [caveat for caveat in finding.caveats if caveat not in state.cause.caveats]:
        return Finding(" ".join(("Less is known than when this was raised.", *new)))
    return finding


def _run_delay(state: State, finding: Finding, now: float) -> Delay | None:
    delay = state.delay if state.delay and now - state.delay.seen <= LONGEST_PAUSE_S else None
    was_rising = delay is not None and delay.level > state.level
    if finding.level is None:
        # A signal that comes and goes must be able to raise an alarm, but not to clear one.
        return replace(delay, data_time=None) if delay and was_rising else None
    rising = finding.level > state.level
    if not rising and finding.holds >= state.level:
        return None
    level = finding.level if rising else finding.holds
    if delay is None or was_rising != rising:
        return Delay(level, 0.0, now, finding.time)
    passed_s = 0.0 if delay.data_time is None else max(finding.time - delay.data_time, 0.0)
    sure_s = delay.sure_s + passed_s if level == delay.level == SURE else 0.0
    return Delay(level if rising else max(level, delay.level), delay.counted_s + passed_s, now, finding.time, sure_s)


def _call(state: State, now: float) -> State:
    """A new call for attention, which no earlier acknowledgement answers."""
    return replace(
        state,
        occurrence=state.occurrence + 1,
        unacknowledged=state.shelf is None,
        raised=now,
        returned=None,
        acknowledgement=None,
    )


def acknowledge(alarm: Alarm, occurrence: int, deed: Deed) -> Step:
    state, title = alarm.state, alarm.rule.title
    if occurrence < state.occurrence:
        raise OutOfTurnError(f"{title} has been raised again or has worsened since you saw it. Look at it again.")
    if occurrence > state.occurrence:
        raise OutOfTurnError(f"{title} has had no occurrence {occurrence}.")
    if state.acknowledgement:
        raise OutOfTurnError(f"{title} has already been acknowledged, by {state.acknowledgement.actor}.")
    if not state.unacknowledged:
        raise OutOfTurnError(f"{title} is {state.status}, so there is nothing to acknowledge.")
    acknowledged = replace(state, unacknowledged=False, acknowledgement=deed)
    return _step(alarm, acknowledged, Happening.ACKNOWLEDGED, deed.time, deed)


def shelve(alarm: Alarm, duration_s: float, deed: Deed) -> Step:
    """It goes on following the data, but calls for no attention. Shelving it again sets a new end."""
    shelved = replace(alarm.state, unacknowledged=False, shelf=Shelf(deed, deed.time + duration_s))
    return _step(alarm, shelved, Happening.SHELVED, deed.time, deed)


def unshelve(alarm: Alarm, deed: Deed) -> Step:
    if alarm.state.shelf is None:
        raise OutOfTurnError(f"{alarm.rule.title} is not shelved.")
    return _step(alarm, _off_the_shelf(alarm.state, deed.time), Happening.UNSHELVED, deed.time, deed)


def expire(alarm: Alarm, now: float) -> Step:
    """The outcome does not depend on how late it is asked for, so a reader can foresee it without storing it."""
    shelf = alarm.state.shelf
    if shelf is None or now < shelf.until:
        return alarm, []
    return _step(alarm, _off_the_shelf(alarm.state, shelf.until), Happening.SHELVING_EXPIRED, shelf.until)


def _off_the_shelf(state: State, now: float) -> State:
    state = replace(state, shelf=None)
    return _call(state, now) if state.level else state


def remove(alarm: Alarm, now: float) -> Step:
    """The plant file no longer has it. Its count goes on if it comes back."""
    blank = State(occurrence=alarm.state.occurrence)
    if not (alarm.state.level or alarm.state.unacknowledged or alarm.state.shelf):
        return replace(alarm, state=blank), []
    return _step(alarm, blank, Happening.REMOVED, now)


def _step(before: Alarm, state: State, happening: Happening, time: float, deed: Deed | None = None) -> Step:
    after = replace(before, state=state)
    priority = max(before.priority, after.priority, key=lambda each: each.rank)
    if happening is Happening.RAISED:
        priority = after.priority
    # An acknowledgement answers the call that was made, whatever the data has done since.
    finding = state.cause if happening is Happening.ACKNOWLEDGED else before.state.present
    actor, note = (deed.actor, deed.note or None) if deed else (None, None)
    return after, [Event(time, happening, after, priority, finding, actor, note)]
