import tempfile

import pytest


@pytest.fixture(autouse=True)
def own_temporary_folder(tmp_path, monkeypatch):
    """An application in the test's process never stops, so the uploads that a test leaves waiting would stay."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
