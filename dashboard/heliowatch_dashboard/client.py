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

    async def get(self, path: str, **parameters: Any) -> Json:
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                response = await self._http.get(f"/api/v1{path}", params=parameters)
            body: Json = response.json()
        except (TimeoutError, httpx.HTTPError, ValueError) as error:
            raise ApiError("The API does not answer.") from error
        if response.is_error:
            raise ApiError(str(body.get("detail")))
        return body

    async def of_plant(self, plant_id: str, path: str = "", **parameters: Any) -> Json:
        return await self.get(f"/plants/{quote(plant_id, safe='')}{path}", **parameters)
