from dataclasses import dataclass

from heliowatch_dashboard.client import Api, Json


@dataclass(frozen=True)
class Visit:
    """What a page is laid out from. `steps` is the path after the page's name."""

    api: Api
    plant: Json
    steps: list[str]
    query: dict[str, str]
