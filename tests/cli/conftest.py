import sys
from types import SimpleNamespace

import pytest

from heliowatch.cli.main import main


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a command in this process. An exception that would be a traceback fails the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["heliowatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err)

    return run
