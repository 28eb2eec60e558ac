"""The dashboard's only way to the data. It has no rights of its own: each request goes as the visitor's."""

import asyncio
import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Any, TypeAlias
from urllib.parse import quote

import httpx

from heliowatch_dashboard.sharing import Sharing

Json: TypeAlias = dict[str, Any]
RawHeaders: TypeAlias = list[tuple[bytes, bytes]]

# Shorter than the browser's patience, so that a refresh always ends before the next one starts.
_TIMEOUT_S = 4.0
# Who the visitor is, and whether they came through a proxy.
_PASSED_ON = (b"authorization", b"cookie", b"forwarded", b"x-forwarded-for", b"x-forwarded-host", b"x-real-ip")
_visitor: ContextVar[RawHeaders] = ContextVar("visitor")


@contextlib.contextmanager
def on_behalf_of(headers: RawHeaders) -> Iterator[None]:
    """`headers` are those of the browser's request."""
    before = _visitor.set([(name, value) for name, value in headers if name in _PASSED_ON])
    try:
        yield
    finally:
        _visitor.reset(before)


class ApiError(Exception):
    """Its message can be shown to an operator. `status` is that of the API's reply, if there was one."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Api:
    def __init__(self, http: httpx.AsyncClient) -> None:
        # All visitors share this client, so a cookie that it kept from one would be sent for the next.
        http.cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))
        self._http = http
        self.sharing = Sharing(lambda error: isinstance(error, ApiError) and error.status in (401, 403))

    async def request(
        self, method: str, path: str, *, body: Any = None, timeout_s: float = _TIMEOUT_S, **parameters: Any
    ) -> Json:
        """Parameters that are None are left out."""
        given = {name: value for name, value in parameters.items() if value is not None}
        try:
            async with asyncio.timeout(timeout_s):
                response = await self._http.request(
                    method, f"/api/v1{path}", params=given, json=body, headers=_visitor.get([])
                )
            reply: Json = response.json() if response.content else {}
        except (TimeoutError, httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            raise ApiError("The API does not answer.") from error
        if response.is_error:
            raise ApiError(str(reply.get("detail")), response.status_code)
        return reply

    async def of_plant(self, plant_id: str, path: str = "", method: str = "GET", **more: Any) -> Json:
        return await self.request(method, f"/plants/{quote(plant_id, safe='')}{path}", **more)
