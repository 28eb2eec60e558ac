"""A clock is the columns that together give each row its time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Literal

import numpy as np

from heliowatch.arrays import Bools, Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import Batch, as_text, matching
from heliowatch.importing.numbers import Numbers
from heliowatch.importing.options import DateOrder
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import Stamps, calendar_s, needs_order, plausible, read_stamps, read_times_of_day
from heliowatch.importing.zones import DAY_S, fixed_offset_s

Role = Literal[
    "date", "time of day", "AM or PM", "year", "month", "day", "day of year", "HHMM", "HHMMSS", "hour", "minute",
    "second", "millisecond", "fraction of a day", "second of the day", "count", "offset",
]  # fmt: skip
STEPS_S = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
EXCEL_EPOCH_S = -25569 * DAY_S
LABVIEW_EPOCH_S = -24107 * DAY_S
# Seconds per unit, and the highest value that a part of a time can have.
_PARTS: dict[Role, tuple[float, float]] = {
    "hour": (3600, 24),
    "minute": (60, 59.999999),
    "second": (1, 60.999999),
    "millisecond": (1e-3, 999.999),
    "fraction of a day": (DAY_S, 1),
    "second of the day": (1, DAY_S),
}


@dataclass(frozen=True)
class Clock:
    """The parts add up, from `origin_s`. A count is in steps of `step_s`, and is no wall time if `absolute`."""

    parts: Mapping[Role, int]
    origin_s: float = 0.0
    step_s: float = 1.0
    absolute: bool = False
    meaning: str = ""
    zone: tzinfo | None = None
    zone_assumed: bool = False
    order: DateOrder | None = None

    @property
    def column(self) -> int:
        return min(self.parts.values())

    @property
    def dateless(self) -> bool:
        return not self.parts.keys() & {"date", "year", "count"}

    def read(self, batch: Batch, numbers: Numbers) -> Stamps:
        def part(role: Role) -> Floats:
            values = numbers.parse(batch.columns[self.parts[role]], batch.lines, None).values
            return np.where(np.isfinite(values), values, np.nan)

        wall_s = np.full(len(batch.lines), self.origin_s)
        offset_s = np.full(len(batch.lines), 0.0 if self.absolute else np.nan)
        for role, column in self.parts.items():
            if role in ("date", "time of day"):
                cells = batch.columns[column]
                stamps = read_stamps(cells, self.order) if role == "date" else read_times_of_day(cells)
                wall_s, offset_s = wall_s + stamps.wall_s, np.fmax(offset_s, stamps.offset_s)
            elif role == "offset":
                coded = as_text(batch.columns[column]).dictionary_encode()
                offset_s = floats([fixed_offset_s(each) for each in coded.dictionary.to_pylist()])[
                    coded.indices.to_numpy()
                ]
                wall_s = np.where(np.isnan(offset_s), np.nan, wall_s)
            elif role == "AM or PM":
                text = as_text(batch.columns[column])
                half = np.select([matching(text, "(?i)am"), matching(text, "(?i)pm")], [0, DAY_S / 2], np.nan)
                wall_s = wall_s - wall_s % DAY_S + wall_s % (DAY_S / 2) + half
            elif role == "day":
                wall_s += calendar_s(part("year"), part("month"), part("day"))
            elif role == "day of year":
                year, day, one = part("year"), part(role), np.ones(len(wall_s))
                midnight_s = calendar_s(year, one, one) + (day - 1) * DAY_S
                wall_s += np.where((day >= 1) & (midnight_s < calendar_s(year + 1, one, one)), midnight_s, np.nan)
            elif role in ("HHMM", "HHMMSS"):
                wall_s += packed_time_s(part(role) * (100 if role == "HHMM" else 1))
            elif role == "count":
                with np.errstate(over="ignore"):
                    wall_s += part(role) * self.step_s
            elif role in _PARTS:
                step_s, most = _PARTS[role]
                value = part(role)
                wall_s += np.where((value >= 0) & (value <= most), value, np.nan) * step_s
        wall_s = np.where(plausible(wall_s), wall_s, np.nan)
        # A count of days carries rounding noise of some microseconds.
        in_days = self.step_s == DAY_S or "fraction of a day" in self.parts
        return Stamps(wall_s.round(3) if in_days else wall_s, offset_s)


def packed_time_s(hhmmss: Floats) -> Floats:
    hour, minute, second = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    valid = (hhmmss >= 0) & (hhmmss <= 240000) & (minute < 60) & (second < 60)
    return np.where(valid, hour * 3600 + minute * 60 + second, np.nan)


def with_date_order(clock: Clock, sample: list[str], batches: Iterable[Batch], witness: int | None) -> Clock:
    """Reads on until a date can be taken in only one way. `witness` is WinCC's column of days × 10⁶ since 1900."""
    dates = [cell for cell in sample if needs_order(cell)]
    if not dates:
        return clock
    date = dates[0].split()[0]
    orders: list[DateOrder] = ["dmy", "mdy"]
    # 26-06-21 is written with the year at either end.
    if date[2:3] == date[5:6] == "-" and not date[8:9].isdigit():
        orders.append("ymd")
    doubt = None
    for batch in batches:
        cells = batch.columns[clock.parts["date"]]
        readings = {order: read_stamps(cells, order).wall_s for order in orders}
        fits = {order: np.isfinite(wall_s) for order, wall_s in readings.items()}
        if witness is not None:
            fits = _witnessed(batch, witness, readings) or fits
        most = max(fit.sum() for fit in fits.values())
        orders = [order for order in orders if fits[order].sum() == most]
        if len(orders) == 1:
            return replace(clock, order=orders[0])
        differ = np.logical_or.reduce([np.abs(readings[order] - readings[orders[0]]) > 0 for order in orders])
        if doubt is None and differ.any():
            doubt = f"Line {batch.lines[differ.argmax()]} has {quoted(cells[int(differ.argmax())].as_py())}"
    # No convention puts the month first in a date with dots.
    if doubt is None or ("." in date[:3] and "dmy" in orders):
        return replace(clock, order=orders[0])
    raise HeliowatchError(
        f"{doubt}, and no date in the file shows which number is the day and which the month. "
        f"Give {' or '.join(f'--date-order {order}' for order in orders)}."
    )


def _witnessed(batch: Batch, column: int, readings: Mapping[DateOrder, Floats]) -> dict[DateOrder, Bools] | None:
    days = np.fmax(
        *(Numbers(mark).parse(batch.columns[column], batch.lines, None).values for mark in ("point", "comma"))
    )
    wall_s = floats(np.clip(days, 0, 1e12) / 1e6 * DAY_S + EXCEL_EPOCH_S)
    fits = {order: np.abs(reading - wall_s) <= DAY_S for order, reading in readings.items()}
    return fits if any(fit.any() for fit in fits.values()) else None
