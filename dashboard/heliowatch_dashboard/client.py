"""The dashboard's only way to the data."""

import asyncio
from typing import Any, TypeAlias
from urllib.parse import quote

import httpx

Json: TypeAlias = dict[str, Any]

# Shorter than the browser's patience, so that a refresh always ends before the next one starts.
_TIMEOUT_S = 4.0


class ApiError(Exception):
    """Its message can be shown to an operator."""


class Api:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http

    async def request(
        self, method: str, path: str, *, body: Any = None, timeout_s: float = _TIMEOUT_S, **parameters: Any
    ) -> Json:
        """Parameters that are None are left out."""
        given = {name: value for name, value in parameters.items() if value is not None}
        try:
            async with asyncio.timeout(timeout_s):
                response = await self._http.request(method, f"/api/v1{path}", params=given, json=body)
            reply: Json = response.json() if response.content else {}
        except (TimeoutError, httpx.HTTPError, ValueError) as error:
            raise ApiError("The API does not answer.") from error
        if response.is_error:
            raise ApiError(str(reply.get("detail")))
        return reply

    async def of_plant(self, plant_id: str, path: str = "", method: str = "GET", **more: Any) -> Json:
        return await self.request(method, f"/plants/{quote(plant_id, safe='')}{path}", **more)
