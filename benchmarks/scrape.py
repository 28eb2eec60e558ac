"""Times /metrics and /api/v1/health/status for a plant with 1,000 tags.

Give the address of an empty database to use it instead of an embedded one.
"""

import asyncio
import contextlib
import statistics
import sys
import tempfile
import time
from pathlib import Path

import httpx
from sqlalchemy import text

from heliowatch.api.app import create_api
from heliowatch.clock import Clock, to_datetime
from heliowatch.plant.loading import load_example
from heliowatch.plant.tags import Role
from heliowatch.storage import plants
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import embedded_database

TAGS = 1000
_NOW = 1_782_036_000
# Ten minutes at 1 Hz, and a sample a day for a year, which spreads the table over a year's chunks.
_FILL = text("""
    INSERT INTO samples (tag_id, time, value, quality)
    SELECT id, CAST(:now AS timestamptz) - make_interval(secs => age), random(), 0
    FROM (SELECT generate_series(0, 599) UNION SELECT 86400 * generate_series(1, 365) ORDER BY 1 DESC) AS ages (age),
        tags""")


class _Stopped(Clock):
    def now(self) -> float:
        return _NOW


async def measure(url: str) -> None:
    plant = load_example("hpms2")
    other = plant.tags["dni"].model_copy(update={"role": Role.OTHER})
    plant = plant.model_copy(update={"tags": plant.tags | {f"x_{n}": other for n in range(TAGS - len(plant.tags))}})
    async with open_database(url) as engine:
        async with engine.begin() as connection:
            await plants.register(connection, plant)
            await connection.execute(_FILL, {"now": to_datetime(_NOW)})
            await connection.execute(text("ANALYZE samples"))
        transport = httpx.ASGITransport(create_api(engine, _Stopped()))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as api:
            for path, proof in {"/metrics": f'state="good"}} {TAGS}', "/api/v1/health/status": '"analysis"'}.items():
                taken = []
                for _ in range(15):
                    began = time.perf_counter()
                    assert proof in (await api.get(path)).text
                    taken.append(time.perf_counter() - began)
                print(f"{path}: median {1000 * statistics.median(taken):.0f} ms for {TAGS} tags")


if __name__ == "__main__":
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        asyncio.run(measure(sys.argv[1] if sys.argv[1:] else stack.enter_context(embedded_database(folder))))
