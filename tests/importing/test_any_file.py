"""However a table or a frame was written, it is read back right or refused with a sentence, and never read wrong."""

import gzip
import io
import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import read_frame
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.summary import summarise
from heliowatch.importing.tables import read_table
from tests.support.seeded import seeded

NAMES = ["flow", "t_in [°C]", "Temperatur Auslaß", "presión", "flux 1", "wind"]
# Each with the order of its date.
PATTERNS = {
    "%Y-%m-%dT%H:%M:%S%z": "ymd",
    "%Y-%m-%d %H:%M:%S": "ymd",
    "%Y/%m/%d %H:%M:%S.%f": "ymd",
    "%Y%m%dT%H%M%S": "ymd",
    "%d.%m.%Y %H:%M:%S": "dmy",
    "%d/%m/%Y %H:%M:%S": "dmy",
    "%d-%m-%y %H:%M:%S": "dmy",
    "%d-%b-%y %H:%M:%S": "dmy",
    "%m/%d/%Y %H:%M:%S": "mdy",
    "%m/%d/%y %I:%M:%S %p": "mdy",
}
# Days as a spreadsheet counts them are the local time. The other counts are from 1970 in UTC.
COUNTS = {
    "seconds": lambda at: f"{at.timestamp():.0f}",
    "milliseconds": lambda at: f"{at.timestamp() * 1000:.0f}",
    "days": lambda at: f"{25569 + at.replace(tzinfo=UTC).timestamp() / 86400:.10f}",
}


@st.composite
def dialects(draw):
    """How rows of cells become bytes, and the options that say so."""
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]))
    delimiter, mark = draw(st.sampled_from(",;\t| ")), draw(st.sampled_from(".,"))
    end, trailing = draw(st.sampled_from(["\n", "\r\n", "\r"])), draw(st.sampled_from(["", "", delimiter]))
    quoted, packed = (draw(st.sampled_from([False, False, True])) for _ in range(2))

    def encode(rows):
        rows = [[cell or "NaN" for cell in row] for row in rows] if delimiter == " " else rows
        lines = (delimiter.join(f'"{c}"' if quoted or delimiter in c else c for c in row) + trailing for row in rows)
        content = (end.join(lines) + end).encode(encoding)
        return gzip.compress(content, mtime=0) if packed else content

    return encode, mark, {"encoding": encoding, "delimiter": delimiter, "decimal": "point" if mark == "." else "comma"}


@st.composite
def grids(draw, rows, columns, low, high):
    """Numbers with a decimal point, of which some are missing, as text."""
    rng, form = np.random.default_rng(draw(st.integers(0, 999))), draw(st.sampled_from([".1f", ".3f", ".5g", ".4E"]))
    cells = np.vectorize(lambda value: format(value, form), otypes=[object])(rng.uniform(low, high, (rows, columns)))
    # A row or column of nothing but blanks cannot be told from a spare separator.
    cells[1:-1, 1:][rng.random((rows, columns))[1:-1, 1:] < 0.2] = draw(st.sampled_from(["", "NaN", "-9999"]))
    return cells


def as_numbers(cells):
    return np.array([[math.nan if cell in ("", "-9999") else float(cell) for cell in row] for row in cells])


def read_or_refused(read, path, options):
    try:
        return read(path, options)
    except HeliowatchError as error:
        refusal = str(error)
    assert refusal.endswith(".")
    assert path.name in refusal
    return None


@seeded(120)
@given(st.data(), dialects(), st.sampled_from([*PATTERNS, *COUNTS]), st.integers(2, 12), st.integers(1, 5))
def test_a_table_is_read_back(write, data, dialect, clock, rows, columns):
    (encode, mark, stated), names = dialect, data.draw(st.permutations(NAMES))[:columns]
    zone = data.draw(st.sampled_from(["UTC", "Europe/Madrid", "America/Los_Angeles", "Asia/Kolkata"]))
    start = data.draw(st.datetimes(datetime(2002, 1, 1), datetime(2036, 1, 1), timezones=st.just(UTC)))  # noqa: DTZ001
    time = int(start.timestamp()) + data.draw(st.sampled_from([1, 5, 60, 3600, 86_400])) * np.arange(rows)
    moments = [datetime.fromtimestamp(each, ZoneInfo(zone)) for each in time.tolist()]
    stamps = [COUNTS[clock](at).replace(".", mark) if clock in COUNTS else at.strftime(clock) for at in moments]
    cells = data.draw(grids(rows, columns, *data.draw(st.sampled_from([(-5, 5), (250, 600), (1000, 900_000)]))))
    body = [[stamp, *(cell.replace(".", mark) for cell in row)] for stamp, row in zip(stamps, cells, strict=True)]
    path = write(encode([["time", *names], *body]))

    found = read_or_refused(read_table, path, ReadOptions(timezone=zone))
    if found is None:  # then it must help to say how the file was written
        hour = "second" if any(at.fold for at in moments) else "first"
        unit = "excel" if clock == "days" else None
        found = read_table(path, ReadOptions(zone, PATTERNS.get(clock), hour, time_unit=unit, **stated))
    assert list(found) == names
    for series, expected in zip(found.values(), as_numbers(cells).T, strict=True):
        np.testing.assert_allclose(series.time, time, rtol=0, atol=1e-3)
        np.testing.assert_allclose(series.value, expected, rtol=1e-12)


@seeded(100)
@given(st.data(), dialects(), st.integers(2, 8), st.integers(2, 8), st.booleans())
def test_a_frame_is_read_back(write, data, dialect, rows, columns, size_line):
    (encode, mark, stated), cells = dialect, data.draw(grids(rows, columns, 20, 1200))
    head = [[str(columns), str(rows)]] if size_line and columns > 2 else []
    path = write(encode(head + [[cell.replace(".", mark) for cell in row] for row in cells]))
    found = read_or_refused(read_frame, path, ReadOptions())
    found = read_frame(path, ReadOptions(**stated)) if found is None else found
    np.testing.assert_allclose(found, as_numbers(cells), rtol=1e-12, strict=True)


def test_decimal_commas_between_spaces_are_no_thousands(write):
    assert read_frame(write(b"328,7 372,2\n980,8 128,5\n"), ReadOptions()).tolist() == [[328.7, 372.2], [980.8, 128.5]]
    table = read_table(write(b"time flow\n20020101T000000 -2,4\n20020101T000001 -2,0\n"), ReadOptions(timezone="UTC"))
    assert table["flow"].value.tolist() == [-2.4, -2.0]


def saved(save):
    save(file := io.BytesIO())
    return file.getvalue()


@pytest.fixture(scope="module")
def sound_files():
    pixels = np.arange(300.5, 312).reshape(3, 4)
    table = pd.DataFrame({"time": pd.date_range("2026-06-21", periods=4, freq="s"), "flow": pixels[0]})
    text = table.to_csv(index=False).encode()
    return [
        text,
        gzip.compress(text, mtime=0),
        table.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
        b"[Settings]\nImageWidth=2\nImageHeight=2\nTempUnit=K\n\n[Data]\n600,5\t601,5\n602,5\t603,5\n",
        saved(table.to_parquet),
        saved(lambda file: table.to_excel(file, index=False)),
        saved(lambda file: np.save(file, pixels)),
        saved(lambda file: tifffile.imwrite(file, pixels, compression="lzw")),
        b"TDSm",
        b"LabVIEW Measurement\t\n***End_of_Header***\n",
        b"",
    ]


@seeded(200)
@given(st.data(), st.binary(max_size=40) | st.text('0123456789.,;:-+eT/ \t\r\n"\0', max_size=40).map(str.encode))
def test_any_bytes_give_a_result_or_a_sentence(write, sound_files, data, noise):
    sound = data.draw(st.sampled_from(sound_files))
    cut = data.draw(st.integers(0, len(sound)))
    resumed = data.draw(st.sampled_from([cut, cut + len(noise), len(sound)]))
    path = write(sound[:cut] + noise + sound[resumed:])
    if found := read_or_refused(summarise, path, ReadOptions()):
        for figures in found.columns.values() if hasattr(found, "columns") else [found.celsius]:
            assert figures.n == 0 or math.isfinite(figures.mean)
