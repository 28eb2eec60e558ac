"""Copies columns of samples into their table, in PostgreSQL's binary format and with no Python object for a row."""

import functools
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.database import driver_of

POSTGRES_EPOCH_US = 946_684_800_000_000
_TYPES = {"tag_id": ">i4", "time": ">i8", "quality": ">i2", "hold_s": ">i2", "import_id": ">i4", "value": ">f8"}
_HEAD, _END = b"PGCOPY\n\xff\r\n\0" + struct.pack(">ii", 0, 0), struct.pack(">h", -1)
_NULL_SIZE = -1


async def copy(connection: AsyncConnection, columns: Mapping[str, NDArray[Any] | int]) -> None:
    """`time` is in microseconds since 2000. A `value` that is not finite becomes NULL, and such rows go last."""
    valued = np.isfinite(columns["value"])
    parts = [_rows(columns, valued, null=False), _rows(columns, ~valued, null=True)]
    source = memoryview(b"".join([_HEAD, *parts, _END]))
    await (await driver_of(connection)).copy_to_table("samples", source=source, columns=list(columns), format="binary")


def _rows(columns: Mapping[str, NDArray[Any] | int], chosen: NDArray[np.bool_], *, null: bool) -> bytes:
    if not (count := np.count_nonzero(chosen)):
        return b""
    blank = _blank_row(tuple(columns), null=null)
    rows = np.frombuffer(bytearray(blank.tobytes()) * count, blank.dtype)
    for name, values in columns.items():
        if not (null and name == "value"):
            rows[name] = values if isinstance(values, int) or count == len(chosen) else values[chosen]
    return rows.tobytes()


@functools.cache
def _blank_row(names: tuple[str, ...], *, null: bool) -> NDArray[Any]:
    """A row is its number of fields, then each field after its size."""
    layout, sizes = [("fields", ">i2")], {}
    for name in names:
        absent = null and name == "value"
        layout += [(f"{name} size", ">i4")] + ([] if absent else [(name, _TYPES[name])])
        sizes[f"{name} size"] = _NULL_SIZE if absent else np.dtype(_TYPES[name]).itemsize
    row = np.zeros(1, layout)
    for field, number in {"fields": len(names), **sizes}.items():
        row[field] = number
    return row
