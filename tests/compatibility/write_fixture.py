"""Writes what this release stores into `releases/`: `python -m tests.compatibility.write_fixture`.

Run it just before a release. It replaces only the folder of the present schema.
"""

import asyncio
import gzip
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import httpx
import numpy as np
from sqlalchemy import text

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.spool import Entry, open_spool
from heliowatch.analysis.recording import Quality
from heliowatch.api.app import create_api
from heliowatch.backup.saving import save
from heliowatch.plant.loading import EXAMPLES, load_example
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import bundled_binaries, embedded_database
from tests.compatibility import filling, filling_more
from tests.support.clocks import SteppedClock

RELEASES = Path(__file__).with_name("releases")
# Empty whenever nothing is running or waiting.
TRANSIENT = {
    "changes",
    "rollup_marks",
    "health_marks",
    "heartbeats",
    "leases",
    "uploads",
    "upload_files",
    "alarm_outbox",
    "sign_in_attempts",
}
MOST_BYTES = 600_000


async def write_database(url, folder):
    clock = SteppedClock(filling.NOW)
    async with open_database(url) as engine:
        transport = httpx.ASGITransport(create_api(engine, clock))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as api:
            paths = await filling.monitor_and_test(engine, api, load_example("hpms2"))
            paths += await filling_more.fill(engine, api, clock)
            keys = await filling_more.close_to_strangers(api)
            replies = {path: (await api.get(path)).raise_for_status().json() for path in paths}
        counts = await row_counts(engine)
        if empty := [name for name, count in counts.items() if not count and name not in TRANSIENT]:
            raise SystemExit(f"Nothing was stored in {', '.join(empty)}. Fill them, or list them as transient.")
        schema = (await save(engine, folder / "backup.zip")).revision
    dump = subprocess.check_output([bundled_binaries() / "pg_dump", "--no-owner", "--no-privileges", url])
    (folder / "database.sql.gz").write_bytes(gzip.compress(dump, mtime=0))
    (folder / "expected.json").write_text(
        json.dumps({"rows": counts, "keys": keys, "replies": replies}, indent=1) + "\n"
    )
    return schema


async def row_counts(engine):
    async with engine.connect() as connection:
        names = await connection.scalars(text("SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"))
        return {name: await connection.scalar(text(f"SELECT count(*) FROM {name}")) for name in names.all()}


def write_spool(folder):
    time = filling.END + 60
    with open_spool(folder, "hpms2", 10**6) as spool:
        spool.add(
            Entry.of_samples([Sample("flow", time, 5.431, Quality.GOOD), Sample("wind", time, None, Quality.BAD)])
        )
        spool.add(Entry.of_frame(time, np.full((8, 4), 412.5)))
        spool.count_lost(3, 1, time, "The spool is full (1 MB).")
    (folder / "hpms2.lock").unlink()


def write_plant_files(folder):
    folder.mkdir()
    for example in EXAMPLES.glob("*.toml"):
        shutil.copy(example, folder)
    for protocol in ("opcua", "modbus", "mqtt"):
        command = [sys.executable, "-m", "heliowatch", "init", folder / f"new_{protocol}.toml", "--protocol", protocol]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def check_fit_to_publish(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    if (size := sum(path.stat().st_size for path in files)) > MOST_BYTES:
        raise SystemExit(f"The fixture takes {size:,} bytes, and may take {MOST_BYTES:,}.")
    places = {f"{place}/".encode() for place in (Path.cwd(), Path.home(), sys.prefix, tempfile.gettempdir(), EXAMPLES)}
    for path in files:
        if found := [place for place in places if len(place) > 2 and place in _unpacked(path)]:
            raise SystemExit(f"{path.name} names {found[0].decode()}, a folder of this machine.")
    return size


def _unpacked(path):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as file:
            return b"".join(map(file.read, file.namelist()))
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def main():
    with tempfile.TemporaryDirectory() as scratch:
        (draft := Path(scratch) / "fixture").mkdir()
        with embedded_database(Path(scratch), settings={"fsync": "off"}) as url:
            schema = asyncio.run(write_database(url, draft))
        write_spool(draft / "spool")
        write_plant_files(draft / "plants")
        size = check_fit_to_publish(draft)
        shutil.rmtree(target := RELEASES / f"schema_{schema}", ignore_errors=True)
        shutil.copytree(draft, target)
    print(f"Wrote {target.relative_to(RELEASES.parent)} ({size:,} bytes).")


if __name__ == "__main__":
    main()
