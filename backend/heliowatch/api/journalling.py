"""Enters a successful write in the journal, before its caller hears of the success."""

import json
import logging
from typing import Any
from urllib.parse import quote

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heliowatch.clock import to_datetime
from heliowatch.storage import journal
from heliowatch.storage.database import DATABASE_ERRORS, describe

_MOST_BYTES_READ, _MOST_CHARACTERS = 1_000_000, 2000


class Journalling:
    """`name` is the route's. The reply is held back until the route has given up its connection, which we need."""

    def __init__(self, app: ASGIApp, name: str, plant: str | None) -> None:
        self._app, self._action, self._plant = app, name.replace("_", " ").capitalize(), plant

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body, state = bytearray(), scope.setdefault("state", {})
        reply: list[Message] = []

        async def overheard() -> Message:
            message = await receive()
            if len(body) < _MOST_BYTES_READ:
                body.extend(message.get("body", b""))
            return message

        async def held(message: Message) -> None:
            reply.append(message)

        await self._app(scope, overheard, held)
        if reply and reply[0]["status"] < 300 and "caller" in state:
            made = _parsed(b"".join(part.get("body", b"") for part in reply)) if reply[0]["status"] > 200 else None
            await self._enter(scope, state["caller"].name, _details(_parsed(bytes(body)), made))
        for message in reply:
            await send(message)

    async def _enter(self, scope: Scope, actor: str, details: str | None) -> None:
        shared = scope["app"].state
        address = f"{quote(scope['path'], safe='/@')}?{quote(scope['query_string'], safe='=&%+,:')}".rstrip("?")
        target = f"{scope['method']} {address}"[:_MOST_CHARACTERS]
        entry = journal.Entry(to_datetime(shared.clock.now()), actor, self._action, self._plant, target, details)
        try:
            async with shared.engine.begin() as connection:
                await journal.add(connection, entry)
        except DATABASE_ERRORS as error:
            logging.getLogger(__name__).error("A change was made but not journalled (%s): %r", describe(error), entry)


def _parsed(body: bytes) -> dict[str, Any] | None:
    try:
        parsed = json.loads(body)
    except (ValueError, RecursionError):
        return None
    return parsed if isinstance(parsed, dict) else None


def _details(asked: dict[str, Any] | None, made: dict[str, Any] | None) -> str | None:
    """What was asked for, without passwords, after the number of what it made."""
    facts: dict[str, Any] = {key: made[key] for key in ("id", "number") if made and key in made}
    facts |= {key: "(hidden)" if "password" in key.lower() else value for key, value in (asked or {}).items()}
    text = json.dumps(facts, ensure_ascii=False).encode(errors="backslashreplace").decode()
    return (text if len(text) <= _MOST_CHARACTERS else f"{text[: _MOST_CHARACTERS - 1]}…") if facts else None
