"""The rows of each kind of data that may expire: finding, counting and removing them."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.retention import Kind
from heliowatch.storage.spans import Span

# The first of a kind's tables is its largest.
TABLES = {Kind.SAMPLES: ("samples",), Kind.FRAMES: ("frames",), Kind.RESULTS: ("kpis", "health")}
ROWS_AT_ONCE = {Kind.SAMPLES: 200_000, Kind.FRAMES: 500, Kind.RESULTS: 50_000}

# What an import keeps aside for the undoing of an earlier one is raw data too.
_OWN_IMPORTS = "import_id IN (SELECT id FROM imports WHERE plant_id = :plant_id)"
_COVERED = {
    Kind.SAMPLES: text(f"DELETE FROM covered_samples WHERE {_OWN_IMPORTS} AND last >= :start AND last < :end"),
    Kind.FRAMES: text(f"DELETE FROM covered_frames WHERE {_OWN_IMPORTS} AND time >= :start AND time < :end"),
}


@dataclass(frozen=True)
class Rows:
    """One plant's rows of one kind."""

    stored: StoredPlant
    kind: Kind

    async def first(self, connection: AsyncConnection, spans: Sequence[Span]) -> float | None:
        for span in spans:
            if (time := await self._after(connection, span, 0)) is not None:
                return time
        return None

    async def beyond_batch(self, connection: AsyncConnection, span: Span) -> float | None:
        """The time of the first row that does not fit into one batch."""
        return await self._after(connection, span, max(1, ROWS_AT_ONCE[self.kind] // len(self._owners)))

    async def count(self, connection: AsyncConnection, spans: Sequence[Span], most: int) -> int:
        found = 0
        for table in TABLES[self.kind]:
            query = text(f"SELECT count(*) FROM (SELECT FROM {table} WHERE {self._selected} LIMIT :most) AS found")
            for span in spans:
                found += await connection.scalar(query, {**self._parameters(span), "most": most - found})
        return found

    async def remove(self, connection: AsyncConnection, span: Span) -> None:
        """It marks no change: the results that rest on these rows must stay as they are."""
        parameters = self._parameters(span)
        for table in TABLES[self.kind]:
            await connection.execute(text(f"DELETE FROM {table} WHERE {self._selected}"), parameters)
        if self.kind in _COVERED:
            await connection.execute(_COVERED[self.kind], {**parameters, "plant_id": self.stored.id})

    async def _after(self, connection: AsyncConnection, span: Span, count: int) -> float | None:
        column, owners = self._owner
        probes = ", ".join(
            f"""(SELECT time FROM {table} WHERE {column} = owner AND time >= :start AND time < :end
                ORDER BY time OFFSET :count LIMIT 1)"""
            for table in TABLES[self.kind]
        )
        query = text(f"SELECT min(least({probes})) FROM unnest({owners}) AS owner")
        time = await connection.scalar(query, {**self._parameters(span), "count": count})
        return time.timestamp() if time else None

    @property
    def _owners(self) -> list[int] | list[str]:
        """Tags that have left the plant file are among them."""
        return list(self.stored.tag_ids.values()) if self.kind is Kind.SAMPLES else [self.stored.id]

    @property
    def _owner(self) -> tuple[str, str]:
        column, array = ("tag_id", "integer[]") if self.kind is Kind.SAMPLES else ("plant_id", "text[]")
        return column, f"CAST(:owners AS {array})"

    @property
    def _selected(self) -> str:
        column, owners = self._owner
        return f"{column} = ANY({owners}) AND time >= :start AND time < :end"

    def _parameters(self, span: Span) -> dict[str, object]:
        return {"owners": self._owners, "start": to_datetime(span[0]), "end": to_datetime(span[1])}
