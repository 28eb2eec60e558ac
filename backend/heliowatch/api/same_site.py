"""Keeps other web sites from reading or writing through the browser of someone who can reach Heliowatch."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch.api.refusals import problem
from heliowatch.auth.exposure import Exposure


class SameSite:
    def __init__(self, app: ASGIApp, exposure: Exposure) -> None:
        self._app, self._exposure = app, exposure

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            # Every browser sends a Host; some health checkers do not.
            if not self._exposure.answers_to(host := headers.get("host", "localhost")):
                advice = "If users type that address, give it to heliowatch serve with --public-url."
                app = problem(400, f"Heliowatch does not answer to the name {host[:80]!r}. {advice}")
            elif scope["method"] not in ("GET", "HEAD") and self._is_foreign(headers):
                app = problem(403, "A page on another site may not change anything here.")
        await app(scope, receive, send)

    def _is_foreign(self, headers: Headers) -> bool:
        """Programs send neither header. Browsers send the first only to loopback and over TLS."""
        if "sec-fetch-site" in headers:
            return headers["sec-fetch-site"] not in ("same-origin", "none")
        origin = headers.get("origin")
        if origin is None or origin.partition("://")[2] == headers.get("host"):
            return False
        return not self._exposure.is_public_origin(origin)
