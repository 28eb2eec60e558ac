"""Turns the wall times of one clock into UTC, remembering what one batch must know of the batch before."""

from datetime import UTC

import numpy as np

from heliowatch.arrays import Bools, Floats, Ints, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import Clock
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.stamps import Stamps
from heliowatch.importing.zones import DAY_S, offsets_s, refuse_autumn_step, to_utc, wall_text

_MOST_WAITING_ROWS = 2_000_000


class Timeline:
    def __init__(self, clock: Clock, options: ReadOptions, notes: dict[str, str]) -> None:
        self._clock, self._options, self._notes = clock, options, notes
        self._zone = clock.zone or UTC
        self._last_wall_s: Floats = np.empty(0)
        self._offsets_seen = False
        self._days = 0
        self._has_24_hours = False

    def must_wait(self, stamps: Stamps) -> bool:
        """Whether a batch ends within a repeated hour, which can only be judged as a whole."""
        wall_s = stamps.wall_s[np.isfinite(stamps.wall_s) & np.isnan(stamps.offset_s)]
        before, after = offsets_s(wall_s[-1:], self._zone)
        return bool((before > after).any()) and len(wall_s) < _MOST_WAITING_ROWS

    def times(self, stamps: Stamps, lines: Ints, tags: Ints | None) -> Floats:
        """For rows that all have a time. `tags` numbers each row's tag in a long table."""
        if not len(lines):
            return np.empty(0)
        wall_s = self._over_midnight(stamps.wall_s, lines) if self._clock.dateless else stamps.wall_s
        self._refuse_12_hours(wall_s, lines)
        local = np.isnan(stamps.offset_s)
        self._offsets_seen |= not local.all()
        if self._clock.zone_assumed and local.any():
            if self._offsets_seen:
                raise HeliowatchError(
                    f"Line {lines[local.argmax()]} has {wall_text(wall_s[local.argmax()])} with no offset from UTC, "
                    "while other lines have one. Give its zone with --timezone."
                )
            earlier = lines[: len(self._last_wall_s)] - 1
            refuse_autumn_step(np.concatenate([self._last_wall_s, wall_s]), np.concatenate([earlier, lines]))
        self._last_wall_s = wall_s[-1:]
        time = wall_s - stamps.offset_s
        own_tags = None if tags is None else tags[local]
        time[local] = to_utc(wall_s[local], self._zone, lines[local], own_tags, self._options.repeated_hour)
        if tags is None:
            steps = np.diff(time)
            self._note("repeats", steps == 0, lines, "Some rows repeat the time of the row before")
            self._note("order", steps < 0, lines, "Some rows are not in time order")
        return time

    def _refuse_12_hours(self, wall_s: Floats, lines: Ints) -> None:
        """Without AM and PM, a clock steps back from 12:59 to 01:00 of the same day, and never shows 0 or 13 to 23."""
        if self._has_24_hours or self._clock.absolute:
            return
        lines = np.concatenate([lines[: len(self._last_wall_s)] - 1, lines])
        wall_s = np.concatenate([self._last_wall_s, wall_s])
        hour = wall_s % DAY_S // 3600
        self._has_24_hours = bool(((hour == 0) | (hour > 12)).any())
        steps = np.diff(wall_s)
        # In a file with the newest row first, the step is forwards.
        before, after = (slice(1, None), slice(-1)) if np.sign(steps).sum() < 0 else (slice(-1), slice(1, None))
        same_day = wall_s[before] // DAY_S == wall_s[after] // DAY_S
        found = same_day & (hour[before] == 12) & (hour[after] == 1)
        if found.any() and not self._has_24_hours:
            index = int(found.argmax())
            raise HeliowatchError(
                f"At line {lines[index + 1]} the time goes from {wall_text(wall_s[index])} to "
                f"{wall_text(wall_s[index + 1])}, as on a 12-hour clock without AM and PM. Export it with a 24-hour "
                "clock. If the times are right, sort the rows by time."
            )

    def _over_midnight(self, wall_s: Floats, lines: Ints) -> Floats:
        """Times of day alone: a step back of more than half a day is the next day."""
        steps = np.diff(wall_s, prepend=self._last_wall_s - self._days * DAY_S if len(self._last_wall_s) else wall_s[0])
        if (unclear := (steps < -3600) & (steps > -DAY_S / 2)).any():
            raise HeliowatchError(
                f"At line {lines[unclear.argmax()]} the time of day goes back by hours, so its date is not clear. "
                "Add a column of dates to the file."
            )
        days = self._days + np.cumsum(steps <= -DAY_S / 2)
        self._days = int(days[-1])
        return floats(wall_s + days * DAY_S)

    def _note(self, kind: str, found: Bools, lines: Ints, text: str) -> None:
        if found.any():
            self._notes.setdefault(kind, f"{text}, first line {lines[found.argmax() + 1]}.")
