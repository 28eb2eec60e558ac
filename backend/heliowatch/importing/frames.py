"""Reads IR frames."""

from datetime import datetime
from pathlib import Path

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError


def is_frame_file(name: str) -> bool:
    return not name.startswith(".") and name.lower().endswith(".npy")


def time_from_name(name: str, timezone: str) -> float:
    try:
        return datetime.strptime(Path(name).stem, "%Y%m%dT%H%M%S%z").timestamp()
    except ValueError:
        raise HeliowatchError(f"{name} is not named by its time, such as 20260621T101500Z.npy.") from None


def read_frame(path: Path) -> Floats:
    try:
        return floats(np.load(path, allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise HeliowatchError(f"{path.name} is not a readable frame: {error}.") from error
