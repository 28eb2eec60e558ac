"""What goes wrong on a new machine: each must end in one sentence. The full disks are real, small ones."""

import contextlib
import shutil
import socket
import subprocess
import tempfile

import asyncpg
import pytest

from heliowatch.acquisition.spool import Entry, SpoolFullError, open_spool
from heliowatch.cli.listener import listen
from heliowatch.errors import HeliowatchError
from heliowatch.importing import staging
from heliowatch.storage.database import DatabaseAwayError, explaining, open_database
from heliowatch.storage.embedded import embedded_database, free_port
from tests.support.logs import Importer


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def disk(tmp_path):
    """Gives a function that sets its size in MiB."""
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")

    def sized(mib):
        subprocess.run(["mount", "-o", f"remount,size={mib}m", folder], check=True)
        return folder

    yield sized
    subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def filled(folder):
    with (folder / "filler").open("wb", buffering=0) as filler, contextlib.suppress(OSError):
        while True:
            filler.write(bytes(2**20))
    assert shutil.disk_usage(folder).free == 0
    yield
    (folder / "filler").unlink()


def test_a_taken_port_names_its_option_and_a_wrong_host_its_own():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(HeliowatchError, match="another --health-port"):
        listen("127.0.0.1", taken.getsockname()[1], "--health-port")
    with pytest.raises(HeliowatchError, match="--host is an address"):
        listen("127.0.0.1\0", 0)


async def test_each_way_of_getting_the_address_wrong(embedded_server):
    place = embedded_server.partition("@")[2]
    for url, words in [
        (f"postgresql://heliowatch:secret@127.0.0.1:{free_port()}/x", "nothing listens at its address"),
        (f"postgresql://heliowatch:secret@{place}", "password authentication failed"),
        (f"{embedded_server}x", 'database "postgresx" does not exist'),
        ("postgresql://127.0.0.1:secret/word@127.0.0.1/x", "write @ / ? # as"),
        ("postgresql://heliowatch:secret@127.0.0.1:99999/x", "cannot be read"),
        (f"{embedded_server}?sslmode=secret", "cannot be read"),
        (f"{embedded_server}?sslmode=require", "rejected SSL"),
    ]:
        with pytest.raises(HeliowatchError) as raised:
            async with open_database(url):
                pass
        sentence = str(raised.value)
        assert (words in sentence, "secret" in sentence, "\n" in sentence) == (True, False, False), sentence


async def test_a_full_disk_under_the_embedded_database(disk):
    full = "The disk that holds .*disk is too full for the database"
    with pytest.raises(HeliowatchError, match=full), embedded_database(disk(20)):
        pass
    with filled(folder := disk(20)), pytest.raises(HeliowatchError, match=full), embedded_database(folder):
        pass
    with embedded_database(disk(100)) as url:
        connection = await asyncpg.connect(url)
        await connection.execute("CREATE TABLE kept AS SELECT 42")
        with filled(folder), pytest.raises(DatabaseAwayError, match=r"its disk is full\. Free some"), explaining():
            await connection.execute("INSERT INTO kept SELECT generate_series(1, 1000)")
        await connection.close()
    (folder / "database/server.log").unlink()  # a start empties it, which would make a little room
    with filled(folder), pytest.raises(HeliowatchError, match=full), embedded_database(folder):
        pass
    with embedded_database(folder) as url:
        connection = await asyncpg.connect(url)
        assert await connection.fetchval("SELECT array_agg(kept::text) FROM kept") == ["(42)"]
        await connection.close()


def test_a_full_disk_under_the_spool(disk):
    folder, entry = disk(2), Entry(1, 0, bytes(10_000))
    with (
        filled(folder),
        pytest.raises(HeliowatchError, match=r"spool.*(full|No space)"),
        open_spool(folder, "a", 10**9),
    ):
        pass
    with open_spool(folder, "a", 10**9) as spool:
        spool.add(entry)
        with filled(folder), pytest.raises(SpoolFullError, match="disk is full"):
            spool.add(entry)
        spool.add(entry)
        assert list(spool.newest(10, 10).values()) == [entry, entry]


@pytest.mark.parametrize(
    ("reserve_bytes", "status", "words"), [(None, 413, "no room for"), (-(2**40), 422, "No space")]
)
async def test_a_full_disk_under_an_upload(disk, api, stored, monkeypatch, reserve_bytes, status, words):
    """Without the reserve, it is as if another program filled the disk while the file arrived."""
    monkeypatch.setattr(tempfile, "tempdir", str(folder := disk(1)))
    monkeypatch.setattr(staging, "_RESERVE_BYTES", reserve_bytes or staging._RESERVE_BYTES)
    importer = Importer(api)
    address = f"/uploads/{await importer.upload({})}"
    assert words in (await importer.call("PUT", f"{address}/files?name=a.csv", status, content=bytes(2**21)))["detail"]
    assert ((await importer.call("GET", address))["files"], list(folder.glob("*/*"))) == (0, [])
