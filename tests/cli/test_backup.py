import signal

import pytest

from heliowatch.storage.embedded import embedded_database, free_port
from tests.support.recordings import plateaus
from tests.support.references import COLD
from tests.support.site import fill


@pytest.fixture(autouse=True)
def signals_as_before():
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def test_a_data_folder_is_backed_up_running_or_not_and_restored_into_another(run, plant, tmp_path):
    data, file, export = tmp_path / "data", tmp_path / "plant.zip", tmp_path / "flow.csv"
    with embedded_database(data, settings={"fsync": "off"}) as url:
        assert "never used" in run("backup", file, "--data", data).err
        fill(url, plant, *plateaus([COLD[1]], seconds=20, period_s=5))
        running = run("backup", file, "--data", data)
        assert "already holds data" in run("restore", file, "--data", data).err
    assert "--overwrite" in run("backup", file, "--data", data).err
    stopped = run("backup", file, "--data", data, "--overwrite")
    assert (running.code, stopped.code, run("restore", file, "--check").code) == (0, 0, 0)
    assert run("restore", file, "--data", tmp_path / "new").out.startswith("Restored")
    within = "--start", "2026-06-21T10:00:00Z", "--end", "2026-06-21T11:00:00Z"
    run("export", export, "--plant", "hpms2", "--data", tmp_path / "new", "--tags", "flow", *within)
    assert export.read_text().count("4.311") == 4


def test_mistakes_get_a_sentence_and_leave_nothing(run, tmp_path):
    away = f"postgresql://u:secret@127.0.0.1:{free_port()}/x"
    (text := tmp_path / "notes.txt").write_text("No backup")
    for arguments, message in (
        (("backup", tmp_path / "a.zip", "--data", tmp_path / "typo"), "no database"),
        (("backup", tmp_path / "a.zip", "--database", away), "nothing listens"),
        (("backup", tmp_path / "typo" / "a.zip", "--database", away), "Cannot write"),
        (("backup", tmp_path, "--database", away, "--overwrite"), "not a plain file"),
        (("restore", tmp_path / "a.zip", "--data", tmp_path / "new"), "Cannot read"),
        (("restore", text, "--data", tmp_path / "new"), "no backup of Heliowatch"),
    ):
        ended = run(*arguments)
        assert (ended.code, message in ended.err, "secret" in ended.err) == (1, True, False), ended.err
    assert list(tmp_path.iterdir()) == [text]
