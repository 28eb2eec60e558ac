"""Expected pixels are the ones written into the files, and 0 °C = 273.15 K = 32 °F."""

import gzip
import io
from datetime import UTC, datetime

import numpy as np
import pytest
import tifffile

from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import is_frame_file, read_frame, time_from_name
from heliowatch.importing.options import ReadOptions

PIXELS = np.array([[500.5, 510.25, 520.75, 530.5], [400.5, 410.25, 420.75, 430.5], [300.5, 310.25, 320.75, 330.5]])


def matrix(pixels=PIXELS, delimiter=",", mark=".", end="\n"):
    return "".join(delimiter.join(f"{each:.3f}".replace(".", mark) for each in row) + end for row in pixels)


def irbis(pixels=PIXELS, unit="°C", height=3):
    head = f"[Settings]\nImageWidth=4\nImageHeight={height}\nShotRange=15.00;35.00\nTempUnit={unit}\n\n[Data]\n"
    return (head + matrix(pixels, "\t", end="\t\r\n")).encode("cp1252")


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def tiff(array, **settings):
    tifffile.imwrite(file := io.BytesIO(), array, **settings)
    return file.getvalue()


SAME = {
    "plain": matrix(),
    "no last line end": matrix().rstrip(),
    "spaces": matrix(delimiter="  "),
    "utf-16": matrix().encode("utf-16"),
    "size line": "4,3\n" + matrix(),
    "size line padded by a spreadsheet": "4,3,,\n" + matrix() + ",,,\n",
    "decimal commas and trailing separators": matrix(delimiter=";", mark=",", end=";\r\n"),
    "numbered by pandas": ",0,1,2,3\n" + "".join(f"{i},{row}\n" for i, row in enumerate(matrix().split())),
    "irbis": irbis(),
    "irbis gzipped": gzip.compress(irbis()),
    "irbis in kelvin": irbis(PIXELS + 273.15, "K"),
    "flir tools": "File:,C:\\IR_1.jpg\n\nFrame 1," + matrix().replace("\n", "\n,", 2),
    "researchir in fahrenheit": "Filename = a.seq\nUnits = Temperature (F)\n\n" + matrix(PIXELS * 1.8 + 32),
    "unit in a title": "Temp [°F]\n" + matrix(PIXELS * 1.8 + 32),
    "unit among settings": "Emissivity: 0.9, Unit: Kelvin\n" + matrix(PIXELS + 273.15),
    "npy": npy(PIXELS),
    "npy in fortran order": gzip.compress(npy(np.asfortranarray(PIXELS, dtype=">f4"))),
    "tiff": tiff(PIXELS.astype(np.float32)),
    "tiff stored bottom row first": tiff(PIXELS[::-1], extratags=[(274, "H", 1, 4)]),
    "tiff stored turned": tiff(np.rot90(PIXELS), extratags=[(274, "H", 1, 6)]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_as_the_plain_matrix(write, content):
    np.testing.assert_allclose(read_frame(write(content)), PIXELS, rtol=0, atol=1e-9)


COUNTS = tiff(np.array([[20000, 21000], [0, 7999]], dtype=np.uint16), compression="lzw")
REFUSED = {
    "rows lost": (irbis(height=5), "cut short"),
    "rows lost after a size line": ("4,5\n" + matrix(), "cut short"),
    "cut within a row": (matrix()[:-12], "cut short"),
    "cut after a separator": (matrix(np.tile(PIXELS, (3, 1)))[:-8], "cut short"),
    "cut within a number": (matrix(np.tile(PIXELS, (1, 3)))[:-3], "cut short"),
    "cut npy": (npy(PIXELS)[:-8], "cut short"),
    "cut tiff": (tiff(PIXELS)[:-8], "cut short"),
    "cut gzip": (gzip.compress(irbis())[:-20], "cut short"),
    "a pixel lost": (matrix().replace("410.250,", ""), "line 2 has 3 pixels"),
    "text among pixels": (matrix().replace("410.250", "hot"), "Line 2 has 'hot'"),
    "text in the first row": (matrix().replace("510.250", "hot"), "Line 1 has 'hot'"),
    "two frames": ("Frame 1\n" + matrix() + "Frame 2\n" + matrix(), "second frame"),
    "radiance": ("Units = Radiance (W/sr-cm2)\n" + matrix(), "--frame-unit"),
    "unit only hinted at": ("Reflected temp: 68 °F\n" + matrix(), "--frame-unit"),
    "counts in a tiff": (COUNTS, "--frame-scale"),
    "counts as text": ("20000,21000,20500\n20100,21100,20600\n", "--frame-scale"),
    "colour picture": (tiff(np.zeros((5, 6, 3), dtype=np.uint8)), "colour picture"),
    "pickled objects": (npy(np.array([[{}, {}], [{}, {}]])), "instead of numbers"),
    "too many pixels": (npy(PIXELS).replace(b"(3, 4), }      ", b"(9000, 9000), }"), "limit of 16,000,000 pixels"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_refuses_with_the_cause(write, content, message):
    with pytest.raises(HeliowatchError, match=message):
        read_frame(write(content))


def test_counts_with_their_scale(write):
    pixels_c = read_frame(write(COUNTS), ReadOptions(frame_scale=0.04, frame_offset=-273.15))
    np.testing.assert_allclose(pixels_c, [[526.85, 566.85], [np.nan, 46.81]])


@pytest.mark.parametrize("dead", ["", "NaN", "-9999", "inf"])
@pytest.mark.parametrize("place", [(0, 0), (1, 3), (2, 3)])
def test_dead_pixels(write, dead, place):
    expected = PIXELS.copy()
    expected[place] = np.nan
    np.testing.assert_array_equal(read_frame(write(matrix().replace(f"{PIXELS[place]:.3f}", dead))), expected)


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("20260621T101500Z.csv", 0),
        ("20260621T101500.250Z.npy.gz", 0.25),
        ("20260621T031500-0700.tif", 0),
        ("cam2_2026-06-21_12-15-00.asc", 0),
        ("file-20260621-121500-0100.tif", 0),
        ("IR_20260621121500_0007.csv", 0),
        ("1782036900.npy", 0),
    ],
)
def test_time_from_name(name, seconds):
    assert time_from_name(name, "Europe/Madrid") == datetime(2026, 6, 21, 10, 15, tzinfo=UTC).timestamp() + seconds


@pytest.mark.parametrize(
    ("name", "message"),
    [("IR_0007.csv", "not named by its time"), ("20261321T101500Z.csv", "not named"), ("20261025_023000.csv", "twice")],
)
def test_names_that_give_no_time(name, message):
    with pytest.raises(HeliowatchError, match=message):
        time_from_name(name, "Europe/Madrid")


def test_hidden_and_temporary_files_are_no_frames():
    frames = ["a.csv", "a.TIF", "a.asc.gz", "a.npy"]
    others = [".a.csv", "~$a.csv", "a.csv.tmp", "a.npy.part", "a.tmp.npy", "a.jpg", "a.gz"]
    assert [name for name in frames + others if is_frame_file(name)] == frames


@pytest.mark.parametrize("save", [npy, tiff])
@pytest.mark.parametrize("dtype", [np.int64, np.int16, np.uint16])
def test_whole_degrees_are_read_as_they_are_from_text(write, save, dtype):
    np.testing.assert_array_equal(read_frame(write(save(PIXELS.astype(dtype)))), np.floor(PIXELS))


@pytest.mark.parametrize("pixels", [(PIXELS * 4).astype(np.uint16), (PIXELS / 3).astype(np.uint8)])
def test_whole_numbers_too_high_for_a_wall_and_shades_of_grey_are_counts(write, pixels):
    with pytest.raises(HeliowatchError, match="--frame-scale"):
        read_frame(write(tiff(pixels)))
