import asyncio
import contextlib
import os
import stat
import subprocess
import sys

import asyncpg
import psutil
import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.storage.embedded import bundled_binaries, embedded_database
from tests.support.clocks import wait_for


def query(url, statement):
    async def run():
        connection = await asyncpg.connect(url)
        try:
            return await connection.fetchval(statement)
        finally:
            await connection.close()

    return asyncio.run(run())


def test_it_keeps_its_data_private_and_changes_no_permission_outside(tmp_path):
    data = tmp_path / "closed" / ("a long name with spaces and ü " * 5) / "data"
    data.mkdir(parents=True)
    (tmp_path / "closed").chmod(0o700)
    outside = [data, *data.parents, *bundled_binaries().parents]
    before = [(path.stat().st_mode, path.stat().st_uid) for path in outside]
    with embedded_database(data) as url:
        query(url, "CREATE TABLE kept AS SELECT 42")
        assert query(url, "SHOW unix_socket_directories") == ""
        assert query(url, "SHOW listen_addresses") == "127.0.0.1"
        with pytest.raises(asyncpg.InvalidPasswordError):
            query(f"postgresql://heliowatch:guess@{url.partition('@')[2]}", "SELECT 1")
        with pytest.raises(HeliowatchError, match="Another Heliowatch is using"), embedded_database(data):
            pass
    assert [(path.stat().st_mode, path.stat().st_uid) for path in outside] == before
    assert stat.S_IMODE((data / "database").stat().st_mode) == 0o700
    assert (data / "database").stat().st_uid == os.geteuid()
    with embedded_database(data) as url:
        assert query(url, "SELECT * FROM kept") == 42
        assert query(url, "SHOW server_version").startswith("18.")


def test_a_data_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(HeliowatchError, match="Cannot keep data in"), embedded_database(tmp_path / "file" / "data"):
        pass


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Shared, since making a cluster takes far longer than starting it."""
    return tmp_path_factory.mktemp("data")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a parent-death signal")
def test_the_server_ends_with_a_killed_parent_and_starts_again(data):
    script = (
        "import sys, pathlib; from heliowatch.storage.embedded import embedded_database\n"
        "with embedded_database(pathlib.Path(sys.argv[1])): print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, data], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        assert psutil.Process(parent.pid).children()
        parent.kill()
    wait_for(lambda: not (data / "database/cluster/postmaster.pid").exists())
    with embedded_database(data) as url:
        assert query(url, "SELECT 1") == 1


def test_a_server_that_is_killed_is_started_again(data):
    def kept():
        with contextlib.suppress(OSError, asyncpg.PostgresError):
            return query(url, "SELECT * FROM kept")

    with embedded_database(data) as url:
        query(url, "CREATE TABLE kept AS SELECT 42")
        psutil.Process(int((data / "database/cluster/postmaster.pid").read_text().split()[0])).kill()
        assert wait_for(kept) == 42


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what a process is")
def test_it_starts_after_a_power_cut_although_another_process_has_the_number_of_the_last_server(data):
    pid_file = data / "database/cluster/postmaster.pid"
    with embedded_database(data):
        _, *rest = pid_file.read_text().splitlines(keepends=True)
    owner = pid_file.parent.stat()
    user = {"user": owner.st_uid} if os.geteuid() == 0 else {}
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **user) as other:
        pid_file.write_text("".join([f"{other.pid}\n", *rest]))
        os.chown(pid_file, owner.st_uid, owner.st_gid)
        with embedded_database(data) as url:
            assert query(url, "SELECT 1") == 1
