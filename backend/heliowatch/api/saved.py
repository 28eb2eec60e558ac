"""Saving a result with its report, and serving both again. A test and an acceptance test do it alike."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import HTMLResponse, Response
from sqlalchemy import Table
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api.context import Connection, Id, ThePlant, TheTest, hold
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.acceptance_results import AcceptanceResult
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.results import Result
from heliowatch.api.schemas.tests import SavedEntry
from heliowatch.reports import acceptance, document
from heliowatch.reports.wording import Json
from heliowatch.storage import saved_results
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tests import StoredTest

Download = Annotated[bool, Query(description="Have a browser save it as a file.")]


@dataclass(frozen=True)
class ResultKind:
    """`prefix` goes before "result" and "report" in messages and routes' names, and `stem` into a file's name."""

    prefix: str
    stem: str
    model: type[Result | AcceptanceResult]
    table: Table
    render: Callable[[Json], str]

    def report_of(self, result: Result | AcceptanceResult) -> str:
        return self.render(result.model_dump(mode="json"))

    def page(self, report: str, plant_id: str, which: str, download: bool) -> HTMLResponse:
        disposition = f'{"attachment" if download else "inline"}; filename="{plant_id}-{self.stem}-{which}.html"'
        return HTMLResponse(report, headers={"Content-Disposition": disposition})

    async def save(
        self,
        connection: AsyncConnection,
        stored: StoredPlant,
        test: StoredTest,
        result: Result | AcceptanceResult,
        note: str,
    ) -> SavedEntry:
        """The caller commits."""
        await hold(connection, test)
        number = 1 + len(await saved_results.entries(connection, test.id, self.table))
        entry = saved_results.Entry(number, result.computed, stored.revision, note)
        result.saved = SavedEntry(**vars(entry))
        text, report = await asyncio.to_thread(lambda: (result.model_dump_json(), self.report_of(result)))
        await saved_results.add(connection, test.id, entry, text, report, self.table)
        return result.saved

    async def read(
        self, connection: AsyncConnection, test: StoredTest, number: int, part: Literal["document", "report"]
    ) -> str:
        if (found := await saved_results.read(connection, test.id, number, part, self.table)) is None:
            raise HTTPException(404, f"Test {test.id} has no saved {self.prefix}result {number}.")
        return found

    def add_reading_routes(self, router: APIRouter) -> None:
        named = f"saved_{self.prefix}".replace(" ", "_")

        @router.get("/saved", name=f"list_{named}results")
        async def entries(connection: Connection, test: TheTest, paging: ThePaging) -> Page[SavedEntry]:
            """Newest first."""
            found = await saved_results.entries(connection, test.id, self.table)
            return paging.page([SavedEntry(**vars(entry)) for entry in found])

        @router.get("/saved/{number}", name=f"{named}result", response_model=self.model)
        async def result(connection: Connection, test: TheTest, number: Id) -> Response:
            """Byte for byte as it was saved."""
            return Response(await self.read(connection, test, number, "document"), media_type="application/json")

        @router.get("/saved/{number}/report", name=f"{named}report", response_class=HTMLResponse)
        async def report(
            connection: Connection, stored: ThePlant, test: TheTest, number: Id, download: Download = False
        ) -> HTMLResponse:
            """Byte for byte as it was saved."""
            page = await self.read(connection, test, number, "report")
            return self.page(page, stored.id, f"{test.id}-saved-{number}", download)


OF_TEST = ResultKind("", "test", Result, saved_results.OWN, document.render)
OF_ACCEPTANCE = ResultKind("acceptance ", "acceptance", AcceptanceResult, saved_results.ACCEPTANCE, acceptance.render)
