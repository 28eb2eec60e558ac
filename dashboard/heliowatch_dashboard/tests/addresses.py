"""Where tests are, in the browser and in the API."""

from typing import Any

from heliowatch_dashboard.client import Api, Json

# A week of samples takes a while to analyse.
_PATIENCE_S = 300.0


def address(plant: Json, path: str = "", page: str = "tests") -> str:
    return f"/plants/{plant['id']}/{page}{path}"


async def ask(api: Api, plant: Json, path: str, method: str = "GET", **more: Any) -> Json:
    """`path` is what follows /tests."""
    return await api.of_plant(plant["id"], f"/tests{path}", method, timeout_s=_PATIENCE_S, **more)
