"""Keeps other web sites from writing through the browser of someone who has Heliowatch open."""

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class SameSiteWrites:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and scope["method"] not in ("GET", "HEAD") and _foreign(Headers(scope=scope)):
            app = JSONResponse({"detail": "A page on another site may not change anything here."}, 403)
        await app(scope, receive, send)


def _foreign(headers: Headers) -> bool:
    """Programs send neither header. Browsers send the first only to loopback and over TLS."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
