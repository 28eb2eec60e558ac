"""Notices Modbus floats that are read in the wrong byte order.

The wrong order puts digits where the exponent belongs. A range check cannot catch that alone, because half of the
results are so small that they pass for zero.
"""

from collections import Counter
from collections.abc import Collection, Sequence

from heliowatch.plant.registers import BYTE_ORDERS, ByteOrder, Register, decode

_SMALLEST, _LARGEST = 1e-12, 1e12
_NEAR_ZERO = 1e-4
_FASTEST_FADE = 100


class OrderWatch:
    """Suspicion starts with an absurd number that another order makes plausible, and lasts while that order does."""

    def __init__(self, register: Register, order: ByteOrder, plausible: tuple[float, float]) -> None:
        self._register = register
        self._order = order
        self._plausible = plausible
        self._better: list[ByteOrder] = []
        self._last_size = 1.0

    @property
    def better_order(self) -> ByteOrder | None:
        return self._better[0] if self._better else None

    @property
    def layout(self) -> tuple[str, ByteOrder]:
        return self._register.type, self._order

    def see(self, words: Sequence[int]) -> None:
        if not self._register.type.startswith("float") or not any(words):
            return
        size = abs(decode(words, self._register.type, self._order))
        # A filter in a PLC does fade through the tiniest numbers, but it gets there step by step.
        fading = size <= self._last_size <= _FASTEST_FADE * size
        absurd = not size <= _LARGEST or (0 < size < _SMALLEST and not fading)
        self._last_size = size
        self._better = [order for order in self._better if self._makes_sense(words, order)]
        if absurd and not self._better:
            self._better = [order for order in BYTE_ORDERS if self._makes_sense(words, order)]

    def _makes_sense(self, words: Sequence[int], order: ByteOrder) -> bool:
        raw = decode(words, self._register.type, order)
        low, high = self._plausible
        return _NEAR_ZERO <= abs(raw) <= _LARGEST and low <= raw * self._register.scale + self._register.offset <= high


def shared_suspicions(watches: Collection[OrderWatch]) -> dict[tuple[str, ByteOrder], ByteOrder]:
    """The layouts that most of their registers doubt. The rest of those look right only by chance."""
    sizes = Counter(watch.layout for watch in watches)
    votes = Counter((watch.layout, order) for watch in watches if (order := watch.better_order))
    return {layout: order for (layout, order), count in votes.items() if 2 * count > sizes[layout]}
