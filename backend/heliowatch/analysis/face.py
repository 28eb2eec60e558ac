"""The whole face of the receiver as the cameras see it."""

from dataclasses import dataclass

from heliowatch.arrays import Floats


@dataclass(frozen=True)
class Face:
    """`pixels_c` are of equal size, cover the unrolled face with the top row first, and are calibrated. They are NaN
    where no camera is believed, except that a saturated pixel keeps its value. `u_k` is shared by all of them.
    """

    time: float
    pixels_c: Floats
    u_k: float
    seen: float
