"""Turns readings into samples: picks the clock, and tells an unchanged value from a dead one."""

from collections.abc import Mapping
from dataclasses import dataclass

from heliowatch.acquisition.driver import Sample
from heliowatch.analysis.recording import Quality
from heliowatch.plant.tags import Tag


@dataclass
class _Seen:
    value: float
    source_time: float | None
    changed: float


class Freshness:
    """Outlives connections, so that reconnecting does not make a dead tag look new."""

    def __init__(self, tags: Mapping[str, Tag], use_source_clock: bool = False, max_skew_s: float = 0) -> None:
        self._tags = tags
        self._use_source_clock = use_source_clock
        self._max_skew_s = max_skew_s
        self._seen: dict[str, _Seen] = {}
        self._stamped: dict[str, float] = {}
        self._skews_s: dict[str, float] = {}

    def sample(self, name: str, value: float, source_time: float | None, now: float, *, held: bool = False) -> Sample:
        """A new reading takes its source's time if that is credible. An unchanged or held one stands as of now."""
        seen, time = self._seen.get(name), now
        first = seen is None
        changed = seen is not None and (value, source_time) != (seen.value, seen.source_time)
        if seen is None:
            # An old stamp on first sight may be a dead tag's. If it is only a slow clock, the next change clears it.
            seen = self._seen[name] = _Seen(value, source_time, min(now, source_time or now))
        elif changed:
            seen.value, seen.source_time, seen.changed = value, source_time, now
        if source_time is None:
            self._skews_s.pop(name, None)
        elif self._use_source_clock and (changed or first) and not held:
            if abs(source_time - now) <= self._max_skew_s:
                time = source_time
                self._skews_s.pop(name, None)
            elif changed or source_time > now:
                self._skews_s[name] = source_time - now
        time = self._in_order(name, time)

        limit_s = self._tags[name].max_unchanged_s
        # Many instruments sit at exactly zero when nothing flows or shines.
        if limit_s is not None and value != 0 and now - seen.changed > limit_s:
            return Sample(name, time, None, Quality.FROZEN)
        return Sample(name, time, value, Quality.GOOD)

    def _in_order(self, name: str, time: float) -> float:
        """Later than the tag's last sample, so that the newest reading is the one that stands.

        But not after our own clock has been put back: every sample would stay in the future until it had caught up.
        """
        following = self._stamped.get(name, float("-inf")) + 1e-3
        self._stamped[name] = following if 0 < following - time <= 2 * self._max_skew_s + 1 else time
        return self._stamped[name]

    def missing(self, name: str, quality: Quality, time: float) -> Sample:
        return Sample(name, self._in_order(name, time), None, quality)

    def problem(self) -> str | None:
        if not self._skews_s:
            return None
        skew_s = max(self._skews_s.values(), key=abs)
        size = f"{abs(skew_s) / 3600:.1f} h" if abs(skew_s) >= 1800 else f"{abs(skew_s):.0f} s"
        return f"Its clock is {size} {'ahead' if skew_s > 0 else 'behind'}, so receive times are used."
