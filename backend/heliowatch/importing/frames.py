"""The files of IR frames: which they are, their times from their names, and their temperatures."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.source import MIB, Source, reading
from heliowatch.importing.zones import given_zone, single_time

MOST_BYTES = 160 * MIB
_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".dat", ".tif", ".tiff", ".npy")
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[T_ -]| at |_T|__)?(\d\d)[-_.:h]?(\d\d)"
    r"(?:[-_.:m]?(\d\d)s?(?:[.,](\d+)|(\d{3}))?)?(?!\d)(?:[_ ]?([AP]M))?"
    r"(?:[_ ]?(Z|UTC(?:[-+]\d\d?(?::?\d\d)?)?|\+\d\d(?::?\d\d)?)(?![a-z\d])|(-\d\d:?[034][05])(?!\d))?",
    re.IGNORECASE,
)
_EPOCH = re.compile(r"(?<![\d.])(1\d{9})(?:\.(\d+)|(\d{3}))?(?!\d)")


def is_frame_file(name: str) -> bool:
    """False for hidden files, and for those that are still being written under a temporary name."""
    stem = name.lower().removesuffix(".gz")
    temporary = name.startswith((".", "~")) or re.search(r"\.(tmp|temp|part|partial)\.", stem)
    return not temporary and stem.endswith(_SUFFIXES)


def time_from_name(name: str, timezone: str | None) -> float:
    """Epoch seconds from a stamp with the year first, or in epoch seconds. `timezone` is for one that states none."""
    from heliowatch.importing.stamps import read_stamp

    path = Path(name)
    with reading(path):
        if match := _STAMP.search(path.name):
            year, month, day, hour, minute, second, fraction, milliseconds, half, zone, west = match.groups("")
            # In 20260621-101500-0100 the last part is as likely the frame's number as an offset.
            zone = zone or (west if "T" in match[0].upper() else "")
            clock = f"{hour}:{minute}:{second or '00'}.{fraction or milliseconds or 0}{half} {zone}"
            wall_s, offset_s = read_stamp(f"{year}-{month}-{day} {clock}".strip())
            if math.isfinite(wall_s):
                return wall_s - offset_s if zone else single_time(wall_s, given_zone(timezone or "UTC"))
        elif match := _EPOCH.search(path.name):
            return float(f"{match[1]}.{match[2] or match[3] or 0}")
    raise HeliowatchError(f"{path.name} is not named by its time, such as 20260621T101500Z.csv.")


def read_frame(path: Path, options: ReadOptions = NO_OPTIONS) -> Floats:
    """In °C, top row first, with NaN for dead and empty pixels."""
    from heliowatch.importing.pixels import read_celsius

    with reading(path):
        return read_celsius(Source(path, MOST_BYTES), options)


def is_matrix(path: Path, source: Source, options: ReadOptions) -> bool:
    """Whether a text without times is a frame."""
    from heliowatch.importing.delimited import DelimitedGrid
    from heliowatch.importing.lvm import is_lvm
    from heliowatch.importing.matrix import looks_like_matrix
    from heliowatch.importing.text import Text

    if options.time_column or options.time_unit or options.header_line:
        return False
    with reading(path):
        text = Text(source, options.encoding)
        return not is_lvm(text) and looks_like_matrix(DelimitedGrid(text, options).head)


def usual_shape(shapes: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """In a tie the larger one, since a frame can lose rows but not gain them."""
    counts = Counter(shapes)
    return max(counts, key=lambda shape: (counts[shape], math.prod(shape)), default=(0, 0))


def odd_shape(name: str, shape: tuple[int, int], usual: tuple[int, int]) -> str:
    return (
        f"{name} has {shape[0]} × {shape[1]} pixels, but the other frames have {usual[0]} × {usual[1]}. It may be cut "
        "short: export it again, or leave it out."
    )
