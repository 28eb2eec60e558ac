"""Reads IR frames."""

from datetime import datetime
from pathlib import Path

import numpy as np
import tifffile

from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import NO_OPTIONS, ReadOptions


def is_frame_file(name: str) -> bool:
    return not name.startswith(".") and name.lower().endswith((".npy", ".csv", ".tif", ".tiff"))


def time_from_name(name: str, timezone: str) -> float:
    try:
        return datetime.strptime(Path(name).stem, "%Y%m%dT%H%M%S%z").timestamp()
    except ValueError:
        raise HeliowatchError(f"{name} is not named by its time, such as 20260621T101500Z.npy.") from None


def read_frame(path: Path, options: ReadOptions = NO_OPTIONS) -> Floats:
    try:
        if path.suffix.lower() == ".csv":
            return floats(np.loadtxt(path, delimiter=options.delimiter or ",", ndmin=2))
        if path.suffix.lower() in (".tif", ".tiff"):
            return floats(tifffile.imread(path))
        return floats(np.load(path, allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise HeliowatchError(f"{path.name} is not a readable frame: {error}.") from error
