"""Names for the array types that cross module borders."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]
Real: TypeAlias = float | Floats


def floats(values: object) -> Floats:
    return np.asarray(values, dtype=np.float64)


def optional(value: float) -> float | None:
    """NaN marks a missing number inside arrays; outside them it is None."""
    return float(value) if np.isfinite(value) else None


def optionals(values: Floats) -> list[float | None]:
    if not (finite := np.isfinite(values)).all():
        values = np.where(finite, values.astype(object), np.array(None))
    result: list[float | None] = values.tolist()
    return result
