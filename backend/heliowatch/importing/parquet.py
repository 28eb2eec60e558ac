"""A Parquet file as a grid. Its first line is the names, so that its rows count from line 2."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import HEAD_ROWS, Batch, Cells, Row, as_text, check_width
from heliowatch.importing.model import Layout
from heliowatch.importing.source import MIB, Source

MOST_VALUES = 500_000_000
MOST_UNPACKED_BYTES = 4096 * MIB
_CELLS_AT_ONCE = 500_000


class ParquetGrid:
    aligned = True

    def __init__(self, source: Source) -> None:
        self._source = source
        with source.seekable() as file:
            table = pq.ParquetFile(file)
            _check_size(table.metadata)
            fields = [field for field in table.schema_arrow if _is_flat(field.type)]
        left_out = len(table.schema_arrow) - len(fields)
        self._kept = [index for index, field in enumerate(table.schema_arrow) if _is_flat(field.type)]
        notes = (f"Left out {left_out} columns of lists, records or bytes.",) if left_out else ()
        self.layout = Layout("Parquet", header_line=1, notes=notes)
        self.head: Sequence[Row] = [Row(1, [_name(field) for field in fields])]
        for batch in self._batches(HEAD_ROWS) if fields else ():
            cells = zip(*(as_text(column).to_pylist() for column in batch.columns), strict=True)
            self.head = [*self.head, *(Row(line, row) for line, row in enumerate(cells, 2) if any(row))]
            break

    def batches(self, first_line: int, width: int) -> Iterator[Batch]:
        return self._batches(_CELLS_AT_ONCE // width)

    def _batches(self, size: int) -> Iterator[Batch]:
        with self._source.seekable() as file:
            table = pq.ParquetFile(file, buffer_size=MIB, pre_buffer=False)
            done = 0
            for part in table.iter_batches(size, use_threads=False):
                lines = np.arange(part.num_rows) + done + 2
                done += part.num_rows
                columns = [_simple(part.column(index)) for index in self._kept]
                yield Batch(columns, lines, np.full(len(lines), len(columns)), done / table.metadata.num_rows)


def _is_flat(kind: Any) -> bool:
    return not (pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind))


def _name(field: Any) -> str:
    metadata = field.metadata or {}
    unit = (metadata.get(b"unit") or metadata.get(b"units") or b"").decode(errors="replace")
    unit = "s" if pa.types.is_duration(field.type) else unit
    name = "" if field.name.startswith("__index_level_") else field.name.strip()
    return f"{name} [{unit}]" if unit and unit not in name[-len(unit) - 1 :].strip("[]()").split() else name


def _simple(cells: Cells) -> Cells:
    """Numbers, timestamps or text."""
    kind = cells.type
    if pa.types.is_timestamp(kind):
        return pc.cast(cells, pa.timestamp("us", kind.tz and "UTC"), safe=False)
    if pa.types.is_duration(kind):
        return pc.divide(pc.cast(pc.cast(cells, pa.duration("us"), safe=False), pa.int64()), 1e6)
    return cells if pa.types.is_floating(kind) or pa.types.is_integer(kind) else pc.cast(cells, pa.string())


def _check_size(metadata: Any) -> None:
    check_width(metadata.num_columns)
    unpacked = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
    if metadata.num_rows * metadata.num_columns > MOST_VALUES or unpacked > MOST_UNPACKED_BYTES:
        raise HeliowatchError(
            f"The file holds more than the limit of {MOST_VALUES:,} values or {MOST_UNPACKED_BYTES // MIB} MiB after "
            "unpacking. Export it in parts."
        )
