from collections.abc import Callable
from pathlib import Path

import pytest

from heliowatch.importing import text


@pytest.fixture
def write(tmp_path: Path) -> Callable[..., Path]:
    def written(content: str | bytes, name: str = "log.csv") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.fixture(params=[text.BLOCK_BYTES, 61], ids=["one block", "tiny blocks"])
def any_block_size(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    """Where a large file is cut into blocks must make no difference."""
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)
