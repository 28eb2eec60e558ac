"""Reads a frame's pixels from text, .npy or TIFF, and turns them into °C."""

import logging
import math
from typing import IO, Any

import numpy as np
import tifffile

from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frame_header import TEMPERATURE_UNITS
from heliowatch.importing.matrix import Pixels, check_pixels, read_matrix
from heliowatch.importing.numbers import Numbers
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import Source, quoted
from heliowatch.importing.text import Text
from heliowatch.physics.constants import ZERO_CELSIUS_K

# Whole numbers above this are raw counts: no receiver is so hot, in any unit.
_MOST_WHOLE_DEGREES = 3000
# Integer arrays are how cameras save counts, so they pass for degrees only up to the hottest that a wall can be.
_MOST_INTEGER_DEGREES = 1000
_GDAL_NODATA = 42113
# The library logs what is wrong with a file, which is refused here with a message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read_celsius(source: Source, options: ReadOptions) -> Floats:
    if source.kind == "text":
        return _celsius(read_matrix(Text(source, options.encoding), options), options)
    if source.kind not in ("npy", "tiff"):
        raise HeliowatchError(f"A frame is not read from {source.kind}. Export it as CSV, TIFF or .npy.")
    with source.seekable() as file:
        return _celsius(_npy(file) if source.kind == "npy" else _tiff(file), options)


def _check_array(shape: tuple[int, ...], dtype: np.dtype[Any] | None) -> None:
    check_pixels(math.prod(shape))
    if dtype is None or dtype.kind not in "fiu":
        raise HeliowatchError(f"The file holds {quoted(dtype)} instead of numbers. Save the frame as floats.")
    if 0 in shape or (len(shape) != 2 and sum(size > 1 for size in shape) != 2):
        raise HeliowatchError(
            f"The file holds an array of shape {shape}, such as a colour picture or a sequence. Export one matrix of "
            "temperatures to a file."
        )


def _plane(array: Any) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return floats(array if array.ndim == 2 else array.squeeze()).copy()


def _pixels(values: Floats, dtype: np.dtype[Any]) -> Pixels:
    """One byte to a pixel is a picture's shade of grey."""
    degrees = dtype.kind == "f" or (dtype.itemsize > 1 and not (values > _MOST_INTEGER_DEGREES).any())
    return Pixels(values, counts=not degrees)


def _npy(file: IO[bytes]) -> Pixels:
    form = np.lib.format
    shape, _, dtype = (form.read_array_header_1_0 if form.read_magic(file) == (1, 0) else form.read_array_header_2_0)(
        file
    )
    _check_array(shape, dtype)
    if file.tell() + math.prod(shape) * dtype.itemsize > file.seek(0, 2):
        raise HeliowatchError(f"The frame is cut short of the {shape} pixels in its header. Export or copy it again.")
    file.seek(0)
    return _pixels(_plane(np.load(file, allow_pickle=False)), dtype)


def _tiff(file: IO[bytes]) -> Pixels:
    size = file.seek(0, 2)
    file.seek(0)
    with tifffile.TiffFile(file, name="frame") as tiff:
        if not tiff.series:
            raise HeliowatchError("The frame is cut short: the TIFF file has no image. Export or copy it again.")
        series = tiff.series[0]
        page = series.keyframe
        _check_array(series.shape, series.dtype)
        check_pixels(math.prod(page.chunks))
        if any(not other.keyframe.is_reduced and other.keyframe.shape == page.shape for other in tiff.series[1:]):
            raise HeliowatchError("The TIFF file holds several frames. Export one frame to a file.")
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            raise HeliowatchError("The TIFF file is a colour picture. Export the temperatures instead.")
        if any(
            not count or start + count > size
            for start, count in zip(page.dataoffsets, page.databytecounts, strict=True)
        ):
            raise HeliowatchError("The frame is cut short: the file ends within its pixels. Export or copy it again.")
        array = series.asarray(maxworkers=1)
        values = _plane(array)
        if (no_data := page.tags.valueof(_GDAL_NODATA)) is not None:
            values[np.isclose(values, float(no_data), rtol=1e-7, atol=0)] = np.nan
        # TIFF 6.0, Orientation: 1 to 4 mirror the axes, and 5 to 8 do so after exchanging them.
        orientation = int(page.tags.valueof("Orientation", 1)) - 1
        values = values.T if orientation >= 4 else values
        values = values[:: -1 if orientation % 4 >= 2 else 1, :: -1 if orientation % 4 in (1, 2) else 1]
        return _pixels(values, array.dtype)


def _celsius(pixels: Pixels, options: ReadOptions) -> Floats:
    values = pixels.values
    whole = bool((np.isnan(values) | (values == np.floor(values))).all())
    # In raw counts 7999 is a reading like any other.
    dead = Numbers("point", options.missing).is_marker(values) & ~((values == 7999) & (options.frame_scale is not None))
    values = np.where(dead, np.nan, values)
    if np.isnan(values).all():
        return values
    stated = pixels.unit if pixels.unit in TEMPERATURE_UNITS else None
    raw = pixels.counts or (whole and np.nanmedian(values) > _MOST_WHOLE_DEGREES)
    if raw and options.frame_scale is None:
        raise HeliowatchError(
            f"The frame holds raw counts from {np.nanmin(values):g} to {np.nanmax(values):g}, and their scale is not "
            "in the file. Give --frame-scale and --frame-offset, as in 0.04 and -273.15 for 0.04 K per count."
        )
    if pixels.unit not in (stated, "counts") and options.frame_unit is None:
        raise HeliowatchError(
            f"The header's {quoted(pixels.unit)} leaves the pixels' unit in doubt. Export temperatures, and give their "
            "unit with --frame-unit."
        )
    # A frame that says that it holds degrees is not scaled again by options meant for others in its folder.
    if stated is None or raw:
        values = values * (options.frame_scale or 1.0) + (options.frame_offset or 0.0)
    unit = stated or options.frame_unit
    values = values - ZERO_CELSIUS_K if unit == "K" else (values - 32) / 1.8 if unit == "degF" else values
    return np.where(values > -ZERO_CELSIUS_K + 1e-6, values, np.nan)
