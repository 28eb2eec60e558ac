"""What a list says of each test, and how it is filtered. Summaries are kept, and renewed when they are out of date."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import Query
from pydantic import FiniteFloat
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.assessment import incident_flux_w_m2
from heliowatch.api import outcomes
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.tests import Extent, TestInfo
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.storage import saved_results, tests
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tests import StoredTest

_RENEWALS_PER_REQUEST = 3
_UNITS = {
    "t_in": "degC",
    "t_out": "degC",
    "flux": "W/m2",
    "wind": "m/s",
    "efficiency_power_on": "1",
    "efficiency_semi_analytical": "1",
}
_TROUGH_UNITS = {name: unit for name, unit in _UNITS.items() if unit != "1"} | {"thermal_power": "W", "efficiency": "1"}
_Celsius = Annotated[FiniteFloat | None, Query(description="degC.")]
_Flux = Annotated[FiniteFloat | None, Query(description="Incident, in W/m2. For a trough, the ANI.")]
_Wind = Annotated[FiniteFloat | None, Query(description="m/s.")]


@dataclass(frozen=True)
class Filter:
    search: Annotated[str, Query(max_length=200, description="Words that the name or the notes must all hold.")] = ""
    start: Annotated[Instant | None, Query(description="Only tests that end after this.")] = None
    end: Annotated[Instant | None, Query(description="Only tests that start before this.")] = None
    t_in_min: _Celsius = None
    t_in_max: _Celsius = None
    flux_min: _Flux = None
    flux_max: _Flux = None
    wind_min: _Wind = None
    wind_max: _Wind = None

    def admits(self, test: StoredTest) -> bool:
        """By text and date. A table of levels is dated by when it was stored."""
        given = test.definition
        return (
            all(word in f"{given.name} {given.notes}".casefold() for word in self.search.casefold().split())
            and (self.start is None or (given.end or test.created) > self.start.timestamp())
            and (self.end is None or (given.start or test.created) < self.end.timestamp())
        )

    def admits_levels(self, test: StoredTest) -> bool:
        """One level must meet all the limits at once."""
        limits = [
            ("t_in", self.t_in_min, self.t_in_max),
            ("flux", self.flux_min, self.flux_max),
            ("wind", self.wind_min, self.wind_max),
        ]
        given = [limit for limit in limits if limit[1:] != (None, None)]
        levels = test.summary or []
        return not given or any(all(_within(level[name], low, high) for name, low, high in given) for level in levels)


def _within(value: float | None, low: float | None, high: float | None) -> bool:
    return value is not None and (low is None or value >= low) and (high is None or value <= high)


async def listed(
    connection: AsyncConnection, stored: StoredPlant, these: Sequence[StoredTest], wanted: Filter
) -> list[TestInfo]:
    """A test that is still being analysed is listed whatever its levels, since it may yet turn out to match.

    One that is too large to read at once has no summary, since the list would wait minutes for it.
    """
    candidates = [test for test in these if wanted.admits(test)]
    stamps = await tests.stamps(connection, stored, candidates)
    waiting, saved = (
        await tests.awaiting_worker(connection, stored.id),
        await saved_results.counts(connection, stored.id),
    )
    found, renewals = [], 0
    for test in candidates:
        if test.summary_stamp != stamps[test.id] and renewals < _RENEWALS_PER_REQUEST:
            renewals += 1
            summary = None
            with contextlib.suppress(HeliowatchError):  # the test's own result says what is wrong with it
                outcome = await outcomes.analyse(connection, stored, test.definition, test.exclusions, by_day=False)
                summary = _summary(outcome)
            await tests.keep_summary(connection, test.id, summary, stamps[test.id])
            await connection.commit()
            test = replace(test, summary=summary, summary_stamp=stamps[test.id])
        behind = test.summary_stamp != stamps[test.id]
        if behind or wanted.admits_levels(test):
            found.append(_info(test, _units(stored.plant), behind or test.id in waiting, saved.get(test.id, 0)))
    return found


def _units(plant: Plant) -> dict[str, str]:
    return _TROUGH_UNITS if plant.field else _UNITS


def _summary(outcome: outcomes.Outcome) -> list[dict[str, float | None]]:
    return [
        {
            **{name: level.conditions[name] for name in ("t_in", "t_out", "wind")},
            **{name: level.kpis[name].value for name in _units(outcome.plant) if name in level.kpis},
            "flux": level.conditions.get("ani")
            or incident_flux_w_m2(outcome.plant, level, "semi_analytical")
            or incident_flux_w_m2(outcome.plant, level, "power_on"),
        }
        for level in outcome.assessment.levels
        if level.group
    ]


def _info(test: StoredTest, units: dict[str, str], analysing: bool, saved: int) -> TestInfo:
    extents = {}
    for name, unit in units.items():
        values = [value for level in test.summary or () if (value := level.get(name)) is not None]
        extents[name] = Extent(min=min(values, default=None), max=max(values, default=None), unit=unit)
    return TestInfo(
        **vars(outcomes.heading(test.id, test.definition)),
        created=to_datetime(test.created),
        analysing=analysing,
        levels=None if test.summary is None else len(test.summary),
        exclusions=len(test.exclusions),
        saved_results=saved,
        extents=extents,
    )
