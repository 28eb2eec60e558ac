"""How a command reaches stored data: through a running Heliowatch, or by opening its database for the while."""

import asyncio
import contextlib
import os
import pwd
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar
from urllib.parse import quote, urlsplit

import typer

from heliowatch.cli.listener import address, listen
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx

ResultT = TypeVar("ResultT")
# One turn of the KPIs and the rollups, which says whether there was work.
Compute = Callable[[], Awaitable[bool]]
_PANEL = "Where the data is (give one)"
_TOKEN_VARIABLE = "HELIOWATCH_TOKEN"

PlantOption = Annotated[
    str, typer.Option("--plant", metavar="ID", help="The plant's id. With --data or --database, also a plant file.")
]
UrlOption = Annotated[
    str | None,
    typer.Option(help=f"A running Heliowatch. If it has accounts, set {_TOKEN_VARIABLE}.", rich_help_panel=_PANEL),
]
DataOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The data folder of one that is not running.", rich_help_panel=_PANEL)
]
DatabaseOption = Annotated[
    str | None, typer.Option(metavar="URL", envvar="HELIOWATCH_DATABASE", help="Its database.", rich_help_panel=_PANEL)
]


@dataclass(frozen=True)
class Target:
    plant: str
    url: str | None
    data: Path | None
    database: str | None

    def run(self, work: "Callable[[httpx.AsyncClient], Coroutine[Any, Any, ResultT]]") -> ResultT:
        """Paths given to the client start at the plant's route. An error reply raises its sentence."""
        return self.run_computing(lambda client, compute: work(client))

    def run_computing(
        self,
        work: "Callable[[httpx.AsyncClient, Compute | None], Coroutine[Any, Any, ResultT]]",
        *,
        may_create: bool = False,
    ) -> ResultT:
        """Without --url, the API runs in this process, and `work` is also given the means to compute KPIs.

        No worker runs: reading an old data folder must not raise alarms, send webhooks or expire its data.
        """
        self._check(may_create)

        async def main(database: str | None) -> ResultT:
            async with contextlib.AsyncExitStack() as stack:
                if database:
                    access = await stack.enter_async_context(_served(database, self.plant))
                else:
                    access = _Access(self.url or "", self.plant, _given_token())
                base = f"{access.url.rstrip('/')}/api/v1/plants/{quote(access.plant_id, safe='', errors='replace')}"
                return await _with_client(base, access.token, lambda client: work(client, access.compute))

        if self.data:
            from heliowatch.storage.embedded import embedded_database

            with embedded_database(self.data) as database:
                return asyncio.run(main(database))
        return asyncio.run(main(None if self.url else self.database))

    def _check(self, may_create: bool) -> None:
        if sum(map(bool, (self.url, self.data))) != 1 and (self.url or not self.database):
            raise HeliowatchError("Give one of --url (a running Heliowatch), --data or --database.")
        if not self.plant.strip("."):
            raise HeliowatchError("Give the plant's id with --plant, such as hpms2.")
        if self.url and not _is_address(self.url):
            raise HeliowatchError(f"--url is an address such as http://127.0.0.1:8050, not {self.url!r}.")
        if self.data and not may_create and not os.path.lexists(self.data):
            raise HeliowatchError(f"There is no data folder {self.data}. Give --data the one that holds the plant.")


@dataclass(frozen=True)
class _Access:
    url: str
    plant_id: str
    token: str
    compute: Compute | None = None


async def every(client: "httpx.AsyncClient", route: str) -> list[dict[str, Any]]:
    """The items of all pages."""
    found: list[dict[str, Any]] = []
    while True:
        page = (await client.get(route, params={"offset": len(found), "limit": 1000})).json()
        found += page["items"]
        if not page["next"]:
            return found


def local_actor() -> str:
    """The name under which a command that opens the database itself is journalled."""
    try:
        return f"command line ({pwd.getpwuid(os.getuid()).pw_name})"
    except KeyError:
        return f"command line (uid {os.getuid()})"


def _given_token() -> str:
    token = os.environ.get(_TOKEN_VARIABLE, "").strip()
    if not re.fullmatch(r"[!-~]*", token):
        raise HeliowatchError(f"{_TOKEN_VARIABLE} is not an API token, which is one word that begins with hw_.")
    return token


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


async def _with_client(
    base: str, token: str, work: "Callable[[httpx.AsyncClient], Coroutine[Any, Any, ResultT]]"
) -> ResultT:
    import httpx

    async def raise_errors(response: httpx.Response) -> None:
        if response.is_error:
            await response.aread()
            try:
                detail = response.json()["detail"]
            except (ValueError, KeyError, TypeError):
                detail = f"The server answered {response.status_code} {response.reason_phrase}. Check --url."
            if response.status_code == 401 and not token:
                detail = f"This Heliowatch needs an API token. Get one from an admin, and set {_TOKEN_VARIABLE} to it."
            raise HeliowatchError(detail)

    try:
        async with httpx.AsyncClient(
            base_url=base,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(600, connect=5),
            follow_redirects=True,
            trust_env=False,
            event_hooks={"response": [raise_errors]},
        ) as client:
            if "json" not in (await client.get(base)).headers.get("content-type", ""):
                raise HeliowatchError("--url leads to a page. Give only the server, such as http://127.0.0.1:8050.")
            return await work(client)
    except UnicodeEncodeError as error:
        raise HeliowatchError(f"Some text cannot be written in {error.encoding}. Set the terminal to UTF-8.") from error
    except (httpx.TransportError, httpx.InvalidURL) as error:
        raise HeliowatchError(f"Heliowatch does not answer ({error}). Check --url, and that it is running.") from error


@contextlib.asynccontextmanager
async def _served(database: str, plant: str) -> AsyncIterator[_Access]:
    """Whoever can open the database needs no account."""
    from heliowatch.api.app import create_api
    from heliowatch.auth.identity import Caller
    from heliowatch.auth.keys import new_secret
    from heliowatch.auth.roles import Role
    from heliowatch.cli.asgi import serve_app
    from heliowatch.clock import Clock
    from heliowatch.plant.loading import EXAMPLES, load_plant
    from heliowatch.storage import plants
    from heliowatch.storage.database import explaining, open_database

    async def compute() -> bool:
        from heliowatch.worker.worker import work_once

        with explaining():
            return await work_once(engine)

    async with open_database(database) as engine:
        async with engine.begin() as connection:
            stored = plant in await plants.plant_ids(connection)
            if not stored and any(map(os.path.isfile, (plant, f"{EXAMPLES / plant}.toml"))):
                plant = (await plants.register(connection, load_plant(plant))).id
        with listen("127.0.0.1", 0) as listener:
            url, token = address(listener), new_secret()
            api = create_api(engine, Clock(), own_tokens={token: Caller(local_actor(), Role.ADMIN, "token")})
            serving = asyncio.create_task(serve_app(api, listener))
            try:
                yield _Access(url, plant, token, compute)
            finally:
                serving.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await serving
