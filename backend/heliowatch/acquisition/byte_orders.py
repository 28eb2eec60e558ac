"""Notices a Modbus float that is read in the wrong byte order.

The wrong order puts digits where the exponent belongs. A range check cannot catch that alone, because half of the
results are so small that they pass for zero.
"""

from collections.abc import Sequence

from heliowatch.plant.registers import BYTE_ORDERS, ByteOrder, Register, decode

_SMALLEST, _LARGEST = 1e-12, 1e12
_NEAR_ZERO = 1e-4


class OrderWatch:
    """Suspicion starts with an absurd number that another order makes plausible, and lasts while that order does."""

    def __init__(self, register: Register, order: ByteOrder, plausible: tuple[float, float]) -> None:
        self._register = register
        self._order = order
        self._plausible = plausible
        self._better: list[ByteOrder] = []
        self._fading = False

    def better_order(self, words: Sequence[int]) -> ByteOrder | None:
        if not self._register.type.startswith("float") or not any(words):
            return None
        size = abs(decode(words, self._register.type, self._order))
        self._better = [order for order in self._better if self._makes_sense(words, order)]
        # A filter in a PLC does fade through the tiniest numbers, but it gets there by way of small ones.
        absurd = not size <= _LARGEST or (0 < size < _SMALLEST and not self._fading)
        if absurd and not self._better:
            self._better = [order for order in BYTE_ORDERS if self._makes_sense(words, order)]
        self._fading = not self._better and size < _NEAR_ZERO
        return self._better[0] if self._better else None

    def _makes_sense(self, words: Sequence[int], order: ByteOrder) -> bool:
        raw = decode(words, self._register.type, order)
        low, high = self._plausible
        return _NEAR_ZERO <= abs(raw) <= _LARGEST and low <= raw * self._register.scale + self._register.offset <= high
