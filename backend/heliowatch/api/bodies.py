"""A file that is sent as the body of a request."""

import contextlib
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

FILE_CONTENT: dict[str, Any] = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


async def file_pieces(request: Request, name: str) -> AsyncIterator[bytes]:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(422, "Send the file itself as the body, not a form: curl -T FILE.")
    try:
        async for piece in request.stream():
            yield piece
    except ClientDisconnect:
        raise HTTPException(422, f"{name} did not arrive whole. Send it again.") from None


@contextlib.asynccontextmanager
async def received(request: Request, name: str, most_bytes: int, too_large: str) -> AsyncIterator[Path]:
    """As a temporary file. The readers' messages call it by its `name`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        with path.open("wb") as file:
            async for piece in file_pieces(request, name):
                if file.tell() + len(piece) > most_bytes:
                    raise HTTPException(413, too_large)
                file.write(piece)
        yield path
