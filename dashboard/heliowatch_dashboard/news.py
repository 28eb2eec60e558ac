"""Keeps from a browser what it already shows, since Dash draws again whatever it is sent."""

import hashlib
from typing import Any

from pydantic_core import to_json

from heliowatch_dashboard.client import Json


def digest(content: Any) -> str:
    """Of plain data or components."""
    return hashlib.sha256(to_json(content, fallback=lambda part: part.to_plotly_json())).hexdigest()[:16]


def only_new(updates: Json, held: dict[str, str]) -> tuple[Json, dict[str, str]]:
    """The updates that change something, and the digests of what the browser then holds."""
    digests = {name: digest(value) for name, value in updates.items()}
    return {name: value for name, value in updates.items() if digests[name] != held.get(name)}, held | digests
