"""What can go wrong between a plant and its monitor, and when the simulator makes it happen."""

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


@dataclass(frozen=True)
class Episode:
    """In seconds from the simulator's start."""

    fault: Fault
    start_s: float = 0.0
    duration_s: float = math.inf

    def holds_at(self, elapsed_s: float) -> bool:
        return self.start_s <= elapsed_s < self.start_s + self.duration_s

    @classmethod
    def parse(cls, text: str) -> "Episode":
        match = re.fullmatch(r"([a-z-]+)(?::(\d{1,9})(?::(\d{1,9}))?)?", text)
        if not match or match[1] not in list(Fault):
            raise HeliowatchError(
                f"--fault is NAME[:START[:DURATION]] in seconds, such as stall:30:10. The names are {', '.join(Fault)}."
            )
        return cls(Fault(match[1]), float(match[2] or 0), float(match[3] or math.inf))
