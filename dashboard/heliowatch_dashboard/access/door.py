"""Stands before the Dash server. It lets in only those whom the API knows, and then acts in their name."""

from collections.abc import Sequence
from urllib.parse import quote

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from heliowatch_dashboard.access import documents
from heliowatch_dashboard.client import Api, ApiError, on_behalf_of

# They are the same for everyone, and the sign-in page needs them.
_OPEN = ("/sign-in", "/_alive")
_OPEN_FOLDER = "/assets/"
# A busy server should be slow, not shut.
_PATIENCE_S = 60.0


class Door:
    """`scripts` are the hashes of the scripts that Dash writes into its page."""

    def __init__(self, server: ASGIApp, api: Api, scripts: Sequence[str]) -> None:
        self._server, self._api = server, api
        # Plotly and Mantine set styles as they go, and Plotly's WebGL traces compile functions.
        self._policy = (
            f"default-src 'self'; script-src 'self' 'unsafe-eval' {' '.join(scripts)}; "
            "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; "
            "connect-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
            "frame-ancestors 'self'"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await WebSocketClose()(scope, receive, send)
            return

        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = self._policy
            await send(message)

        with on_behalf_of(scope["headers"]):
            await (await self._refusal(scope) or self._server)(scope, receive, with_policy)

    async def _refusal(self, scope: Scope) -> Response | None:
        reading = scope["method"] in ("GET", "HEAD")
        if reading and (scope["path"] in _OPEN or scope["path"].startswith(_OPEN_FOLDER)):
            return None
        try:
            await self._api.request("GET", "/session", timeout_s=_PATIENCE_S)
        except ApiError as error:
            status = error.status or 503
            if not (reading and "text/html" in Headers(scope=scope).get("accept", "")):
                # Dash's script stumbles over a 401 to a callback: it reads the reply twice.
                return JSONResponse({"detail": str(error)}, 403 if status == 401 and not reading else status)
            if status != 401:
                return documents.unavailable(str(error), status)
            wanted = quote(scope["path"]).encode() + b"?" + scope["query_string"]
            return RedirectResponse(f"/sign-in?next={quote(wanted.rstrip(b'?'), safe='')}", 303)
        return None
