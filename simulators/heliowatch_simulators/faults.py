"""What can go wrong in a plant or between it and its monitor, and when the simulator makes it happen."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum

from heliowatch.errors import HeliowatchError


class Fault(StrEnum):
    DOWN = "down"  # connections are cut and refused; a broker restarts, and forgets its subscriptions
    STALL = "stall"  # connections stay open and carry nothing
    MISSING_TAG = "missing-tag"  # one node, register or topic is gone
    NAMESPACE_SHIFT = "namespace-shift"  # other nodes take over the namespace's index
    CONSTANT = "constant"  # one tag keeps its value, and is not sent again
    CLOCK_AHEAD = "clock-ahead"
    CLOCK_BEHIND = "clock-behind"
    NO_TIMESTAMPS = "no-timestamps"
    BYTE_ORDER = "byte-order"  # floats go out as CDAB
    LATE_REPLY = "late-reply"  # replies come after the client's time-out, without their transaction number
    RETAINED = "retained"  # one tag falls silent, and leaves a retained message that has no timestamp
    GARBAGE = "garbage"  # one tag holds something that is no number
    FLOOD = "flood"  # one tag's message comes thousands of times over
    HOT_SPOT = "hot-spot"  # heliostats aim at one place on the receiver


@dataclass(frozen=True)
class HotSpot:
    """It adds `flux_w_m2` at its centre in full sun, and less as the DNI falls.

    Panels are numbered from 1, from the left. The height is above the lower edge.
    """

    panel: int
    height_m: float
    flux_w_m2: float = 900e3

    @classmethod
    def parse(cls, text: str) -> "HotSpot":
        match = re.fullmatch(r"(\d{1,4}):(\d{1,3}(?:\.\d{1,6})?)(?::(\d{1,6}))?", text)
        if not match:
            raise HeliowatchError("--hot-spot is PANEL:HEIGHT[:FLUX] in m and kW/m2, such as 3:1.6 or 3:1.6:900.")
        return cls(int(match[1]), float(match[2]), 1e3 * float(match[3]) if match[3] else cls.flux_w_m2)


@dataclass(frozen=True)
class Episode:
    """In seconds from the simulator's start, or from the order. `hot_spot` places that fault."""

    fault: Fault
    start_s: float = 0.0
    duration_s: float = math.inf
    hot_spot: HotSpot | None = None

    @property
    def lasts_for_ever(self) -> bool:
        return self.duration_s == math.inf

    def holds_at(self, elapsed_s: float) -> bool:
        return self.start_s <= elapsed_s < self.start_s + self.duration_s

    @classmethod
    def parse(cls, text: str, hot_spot: str | None = None) -> "Episode":
        match = re.fullmatch(r"([a-z-]+)(?::(\d{1,9})(?::(\d{1,9}))?)?", text)
        if not match or match[1] not in list(Fault):
            raise HeliowatchError(
                f"A fault is NAME[:START[:DURATION]] in seconds, such as stall:30:10. The names are {', '.join(Fault)}."
            )
        place = None if hot_spot is None else HotSpot.parse(hot_spot)
        return cls(Fault(match[1]), float(match[2] or 0), float(match[3] or math.inf), place)
