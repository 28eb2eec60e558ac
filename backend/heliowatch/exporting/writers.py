"""Writes blocks of rows as CSV, Parquet or xlsx. Text that came from a user stays text in each of them."""

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import xlsxwriter
from numpy.typing import NDArray

from heliowatch.errors import HeliowatchError
from heliowatch.exporting.columns import Block, Export, Field

XLSX_MOST_ROWS, XLSX_MOST_COLUMNS = 1_048_575, 16_383  # beside the heading and the time
_EXCEL_EPOCH_DAYS = 25_569
_CHUNK_BYTES = 1 << 20


def too_long_for_xlsx() -> HeliowatchError:
    return HeliowatchError(
        f"An xlsx sheet holds {XLSX_MOST_ROWS:,} rows, and this export has more. "
        "Choose a shorter range, a longer step, or CSV or Parquet."
    )


def inert(text: str) -> str:
    """One line that no spreadsheet takes for a formula, whichever separator it splits a CSV file at."""
    return re.sub(r"""((?:^|[;,])[\s"]*)(?=[-=+@])""", r"\1'", re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text))


class Writer(ABC):
    """`write` and `finish` give the bytes that are ready. They block, and `close` must follow in any case."""

    media_type: ClassVar[str]

    def __init__(self, export: Export) -> None:
        self._fields = export.fields

    @abstractmethod
    def write(self, block: Block) -> bytes: ...

    @abstractmethod
    def finish(self) -> Iterator[bytes]: ...

    @abstractmethod
    def close(self) -> None: ...


def _arrow(field: Field, values: NDArray[Any]) -> Any:
    return pa.array(values, pa.string() if field.unit is None else pa.float64(), from_pandas=True)


class _Drain(io.BytesIO):
    """Hands on what was written, and still tells Parquet its position in the whole file."""

    _taken = 0

    def tell(self) -> int:
        return self._taken + super().tell()

    def take(self) -> bytes:
        written = self.getvalue()
        self._taken += len(written)
        self.seek(0)
        self.truncate()
        return written


class Csv(Writer):
    media_type = "text/csv; charset=utf-8"

    def __init__(self, export: Export) -> None:
        super().__init__(export)
        self._in_seconds = bool(export.step_s or not export.tags)
        columns = [(inert(field.heading), _arrow(field, np.empty(0, object)).type) for field in self._fields]
        self._schema = pa.schema([("time", pa.string()), *columns])
        self._drain = _Drain()
        self._drain.write("\N{BYTE ORDER MARK}".encode())  # or Excel garbles ° and ²
        self._writer = pyarrow.csv.CSVWriter(self._drain, self._schema)

    def write(self, block: Block) -> bytes:
        moments = block.time_us.astype("datetime64[us]")
        columns = [pa.array(np.datetime_as_string(moments, "s" if self._in_seconds else "us", "UTC"))]
        for field in self._fields:
            values = block.columns[field.key]
            if field.unit is None:
                safe = {text: inert(text) for text in set(values) if text}
                values = np.array(list(map(safe.get, values)), dtype=object) if safe else values
            columns.append(_arrow(field, values))
        self._writer.write_batch(pa.record_batch(columns, schema=self._schema))
        return self._drain.take()

    def finish(self) -> Iterator[bytes]:
        self._writer.close()
        yield self._drain.take()

    def close(self) -> None:
        self._drain.close()


class Parquet(Writer):
    media_type = "application/vnd.apache.parquet"
    # The footer, which is held until the end, grows with the number of row groups.
    _ROW_GROUP_BYTES = 32 << 20

    def __init__(self, export: Export) -> None:
        super().__init__(export)
        columns = [
            pa.field(field.name, pa.string())
            if field.unit is None
            else pa.field(field.name, pa.float64(), metadata={"unit": field.unit})
            for field in self._fields
        ]
        self._schema = pa.schema([("time", pa.timestamp("us", "UTC")), *columns], {"description": export.description})
        self._drain = _Drain()
        self._writer = pyarrow.parquet.ParquetWriter(self._drain, self._schema, compression="zstd")
        self._waiting: list[Any] = []

    def write(self, block: Block) -> bytes:
        columns = [_arrow(field, block.columns[field.key]) for field in self._fields]
        time = pa.array(block.time_us, self._schema.field(0).type)
        self._waiting.append(pa.record_batch([time, *columns], schema=self._schema))
        if sum(batch.nbytes for batch in self._waiting) >= self._ROW_GROUP_BYTES:
            self._write_row_group()
        return self._drain.take()

    def _write_row_group(self) -> None:
        if self._waiting:
            self._writer.write_table(pa.Table.from_batches(self._waiting))
        self._waiting = []

    def finish(self) -> Iterator[bytes]:
        self._write_row_group()
        self._writer.close()
        yield self._drain.take()

    def close(self) -> None:
        self._writer.close()


class Xlsx(Writer):
    """A zip file, so the rows wait on disk and no byte is ready before the last of them."""

    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

    def __init__(self, export: Export) -> None:
        super().__init__(export)
        self._folder = TemporaryDirectory(prefix="heliowatch-export-")
        self._path = Path(self._folder.name) / "export.xlsx"
        options = {"constant_memory": True, "tmpdir": self._folder.name, "use_zip64": True}
        self._book = xlsxwriter.Workbook(self._path, options)
        self._book.set_properties({"comments": export.description})
        self._sheet = self._book.add_worksheet("Data")
        fraction = ".000" if export.tags and not export.step_s else ""
        self._time_format = self._book.add_format({"num_format": f"yyyy-mm-dd hh:mm:ss{fraction}"})
        self._sheet.freeze_panes(1, 1)
        bold = self._book.add_format({"bold": True})
        for column, heading in enumerate(["time [UTC]", *(inert(field.heading) for field in self._fields)]):
            self._sheet.set_column(column, column, min(len(heading) + 2, 40) if column else 23)
            self._sheet.write_string(0, column, heading, bold)
        self._rows = 0

    def write(self, block: Block) -> bytes:
        if self._rows + len(block.time_us) > XLSX_MOST_ROWS:
            raise too_long_for_xlsx()
        sheet, days = self._sheet, block.time_us / 86_400e6 + _EXCEL_EPOCH_DAYS
        for day, *cells in zip(days.tolist(), *(block.columns[f.key].tolist() for f in self._fields), strict=True):
            self._rows += 1
            sheet.write_number(self._rows, 0, day, self._time_format)
            for column, cell in enumerate(cells, 1):
                if isinstance(cell, str):
                    sheet.write_string(self._rows, column, inert(cell))
                elif cell is not None and cell == cell:  # not NaN
                    sheet.write_number(self._rows, column, cell)
        return b""

    def finish(self) -> Iterator[bytes]:
        self._book.close()
        with self._path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk

    def close(self) -> None:
        self._sheet.row_data_fh.close()
        self._folder.cleanup()
