"""What a user can say about a file that the file does not say itself."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

from heliowatch.errors import HeliowatchError

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
End = Literal["first", "last"]
Pass = Literal["first", "second"]
Keep = Literal["first"]
TimeUnit = Literal["epoch", "excel", "ms", "s", "min", "h"]
FrameUnit = Literal["degC", "K", "degF"]

_CHOICES = {
    "date_order": DateOrder,
    "decimal": DecimalMark,
    "uneven_rows": End,
    "repeated_hour": Pass,
    "repeated_times": Keep,
    "time_unit": TimeUnit,
    "frame_unit": FrameUnit,
}


@dataclass(frozen=True)
class ReadOptions:
    """Messages name each field as the command line spells it: `date_order` is --date-order. See docs/files.md."""

    timezone: str | None = None
    date_order: DateOrder | None = None
    repeated_hour: Pass | None = None
    repeated_times: Keep | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    start: str | None = None
    decimal: DecimalMark | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    tag_column: str | None = None
    good_quality: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    uneven_rows: End | None = None
    skip_bad_rows: bool = False
    frame_scale: float | None = None
    frame_offset: float | None = None
    frame_unit: FrameUnit | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in get_args(choices):
                raise HeliowatchError(f"--{name.replace('_', '-')} is {' or '.join(get_args(choices))}, not {value!r}.")
        if self.header_line is not None and not 0 <= self.header_line < 2**31:
            raise HeliowatchError("--header-line counts from 1, and 0 means that the file has no names.")
        if self.frame_scale is not None and not 0 < self.frame_scale < math.inf:
            raise HeliowatchError(f"--frame-scale is a number above zero, not {self.frame_scale}.")
        if self.frame_offset is not None and not math.isfinite(self.frame_offset):
            raise HeliowatchError(f"--frame-offset is a finite number, not {self.frame_offset}.")

    def at_site(self, date_order: DateOrder | None) -> "ReadOptions":
        """With the plant file's order of day and month, unless another is given."""
        return replace(self, date_order=self.date_order or date_order)

    @property
    def for_frames(self) -> "ReadOptions":
        """Where frames come with a table, the other options describe the table."""
        return ReadOptions(
            missing=self.missing,
            frame_scale=self.frame_scale,
            frame_offset=self.frame_offset,
            frame_unit=self.frame_unit,
        )


NO_OPTIONS = ReadOptions()
