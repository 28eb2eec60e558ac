"""Refuses a request body that is too large: at once if it states its length, or else as soon as it has passed it."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heliowatch.api.refusals import problem


class BodyLimit:
    def __init__(self, app: ASGIApp, most_bytes: int) -> None:
        self._app, self._most_bytes = app, most_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        most, received, answered = self._most_bytes, 0, False

        async def counted() -> Message:
            nonlocal received
            if received <= most:
                message = await receive()
                received += len(message.get("body", b""))
            if received > most:
                raise HTTPException(413)
            return message

        async def unless_too_large(message: Message) -> None:
            # Dash swallows the exception above, and then fails for want of a body.
            nonlocal answered
            if answered or received <= most:
                answered = True
                await send(message)

        stated = Headers(scope=scope).get("content-length", "")
        if not (stated.isdecimal() and float(stated) > most):
            await self._app(scope, counted, unless_too_large)
            if answered or received <= most:
                return
        size = f"{most / 10**6:g} MB" if most >= 10**6 else f"{most / 1000:g} kB"
        await problem(413, f"The request is larger than {size}. Send less, or send it in parts.")(scope, receive, send)
