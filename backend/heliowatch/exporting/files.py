"""An export as a stream of bytes."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from functools import partial

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.errors import HeliowatchError
from heliowatch.exporting import blocks, writers
from heliowatch.exporting.columns import Export


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"


WRITERS: dict[Format, type[writers.Writer]] = {
    Format.CSV: writers.Csv,
    Format.XLSX: writers.Xlsx,
    Format.PARQUET: writers.Parquet,
}


async def check(connection: AsyncConnection, export: Export, format: Format) -> None:
    """Refuses at once what is plainly too large for the format."""
    if format is not Format.XLSX:
        return
    if len(export.fields) > writers.XLSX_MOST_COLUMNS:
        raise HeliowatchError(
            f"An xlsx sheet holds {writers.XLSX_MOST_COLUMNS:,} columns beside the time, and this export has "
            f"{len(export.fields):,}. Choose fewer tags, or CSV or Parquet."
        )
    if await blocks.has_more_rows_than(connection, export, writers.XLSX_MOST_ROWS):
        raise writers.too_long_for_xlsx()


async def stream(
    engine: AsyncEngine, export: Export, format: Format, abandoned: Callable[[], Awaitable[bool]]
) -> AsyncGenerator[bytes, None]:
    """`abandoned` is asked whenever a block gives nothing to send, for then no failed send would tell."""
    # One thread, so that the writer of a broken download is closed after its block, not in the middle of it.
    thread = ThreadPoolExecutor(1)
    in_thread = partial(asyncio.get_running_loop().run_in_executor, thread)
    writer = await in_thread(WRITERS[format], export)
    try:
        async for block in blocks.read(engine, export):
            if ready := await in_thread(writer.write, block):
                yield ready
            elif await abandoned():
                return
        rest = writer.finish()
        while ready := await in_thread(next, rest, b""):
            yield ready
    finally:
        closed = in_thread(writer.close)
        thread.shutdown(wait=False)
        await asyncio.shield(closed)
