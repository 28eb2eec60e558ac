"""From a test's definition to its result: the steps that routes and commands share."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.acceptance.calendar import days_of
from heliowatch.analysis.assessment import Assessment, assess
from heliowatch.analysis.exclusions import Exclusion
from heliowatch.analysis.level_table import from_table
from heliowatch.analysis.load_slope import slope_origin
from heliowatch.analysis.repeatability import repeatability
from heliowatch.analysis.survey import joined, survey
from heliowatch.api.saved import OF_TEST
from heliowatch.api.schemas.common import VERSION, Condition
from heliowatch.api.schemas.results import (
    Coverage,
    MonteCarlo,
    Result,
    ResultExclusion,
    ResultLevel,
    ResultPair,
    ResultTimeline,
)
from heliowatch.api.schemas.runs import Repeatability
from heliowatch.api.schemas.tests import SavedEntry, TestHeading
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.storage import expiry, tests
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording
from heliowatch.storage.tests import Definition, StoredTest

MOST_SAMPLES_AT_ONCE = 12_000_000


def heading(test_id: int | None, definition: Definition) -> TestHeading:
    start, end = (None if time is None else to_datetime(time) for time in (definition.start, definition.end))
    return TestHeading(
        id=test_id, name=definition.name, notes=definition.notes, start=start, end=end, min_ratio=definition.min_ratio
    )


@dataclass(frozen=True)
class Outcome:
    """Its methods are heavy, so call them off the event loop."""

    plant: Plant
    definition: Definition
    assessment: Assessment
    revision: int | None = None
    expired: Sequence[str] = ()

    def result(self, test_id: int | None, now: float, *, checked: bool = False) -> Result:
        """With `checked`, it includes the Monte Carlo check."""
        assessment, findings, end = self.assessment, self.assessment.findings, self.definition.end
        levels = ResultLevel.all_of(assessment, timed=end is not None)
        exclusions = [ResultExclusion.of(effect, timed=end is not None) for effect in assessment.effects]
        running = end is not None and now < end + self.plant.stale_after_s
        return Result(
            test=heading(test_id, self.definition),
            computed=to_datetime(int(now)),
            version=VERSION,
            revision=self.revision,
            provisional="The range has not ended yet, so more data may change this result." if running else None,
            warnings=[*placeholder_warnings(self.plant), *self.expired, *_warnings(levels, exclusions)],
            notes=findings.notes,
            levels=levels,
            pairs=[ResultPair(**vars(pair), loss=Condition(value=pair.loss_w, unit="W")) for pair in assessment.pairs],
            exclusions=exclusions,
            timeline=findings.timeline and ResultTimeline.of(findings.timeline, findings.plant.period_s),
            coverage=[Coverage(**vars(each)) for each in findings.coverage],
            configuration=self.plant.model_dump(mode="json", exclude={"sources"}),
            load_slope_origin=None if self.plant.field else slope_origin(self.plant),
            monte_carlo=MonteCarlo.of(assessment) if checked else None,
            repeatability=Repeatability.of(repeatability(self.plant, assessment.levels)) if self.plant.field else None,
        )


def placeholder_warnings(plant: Plant) -> list[str]:
    """`heliowatch init` marks its uncertainties so, and bands made from them look like any others."""
    if not plant.uncertainty.note.startswith("TO BE STATED"):
        return []
    return ["Every ± rests on placeholders. State the plant file's [uncertainty], and then replace its note."]


def _warnings(levels: Sequence[ResultLevel], exclusions: Sequence[ResultExclusion]) -> list[str]:
    warnings = [
        f"An exclusion matches no {each.kind} at present: “{each.reason}”. Check that nothing else should be excluded "
        "in its place."
        for each in exclusions
        if each.lapsed
    ]
    if apart := [str(level.number) for level in levels if level.methods_agree is False]:
        warnings.append(f"At level {', '.join(apart)}, the two methods' losses differ by more than their U95 allows.")
    return warnings


def _with_ratio(plant: Plant, ratio: float | None) -> Plant:
    power_on = plant.power_on.model_copy(update={"min_ratio": ratio or plant.power_on.min_ratio})
    return plant.model_copy(update={"power_on": power_on})


def of_table(
    plant: Plant, definition: Definition, exclusions: Sequence[Exclusion] = (), revision: int | None = None
) -> Outcome:
    plant = _with_ratio(plant, definition.min_ratio)
    return Outcome(plant, definition, assess(from_table(plant, definition.table or []), exclusions), revision)


async def analyse(
    connection: AsyncConnection,
    stored: StoredPlant,
    definition: Definition,
    exclusions: Sequence[Exclusion] = (),
    *,
    by_day: bool | None = None,
) -> Outcome:
    """From the raw data within the range. The worker's levels may reach beyond it, and may be behind.

    `by_day` says whether a range that is too large is read a day at a time, or refused. By default a trough's is read.
    """
    start, end = definition.start, definition.end
    if start is None or end is None:
        return await asyncio.to_thread(of_table, stored.plant, definition, exclusions, stored.revision)
    plant, parts, found = _with_ratio(stored.plant, definition.min_ratio), [(start, end)], []
    if (count := await tests.count_samples(connection, stored, start, end)) > MOST_SAMPLES_AT_ONCE:
        if not (plant.field if by_day is None else by_day):
            raise HeliowatchError(
                f"The range holds {count:,} samples, and at most {MOST_SAMPLES_AT_ONCE:,} are analysed. Shorten it."
            )
        parts = [(day.start, day.end) for day in days_of(plant.site.timezone, start, end)]
    for part in parts:
        found.append(await asyncio.to_thread(survey, plant, await read_recording(connection, stored, *part), *part))
    assessment = await asyncio.to_thread(assess, joined(found) if found[1:] else found[0], exclusions)
    return Outcome(
        plant, definition, assessment, stored.revision, await expiry.warnings(connection, stored.id, start, end)
    )


def report_of(result: Result) -> str:
    return OF_TEST.report_of(result)


async def save(connection: AsyncConnection, stored: StoredPlant, test: StoredTest, note: str, now: float) -> SavedEntry:
    """The caller commits."""
    outcome = await analyse(connection, stored, test.definition, test.exclusions)
    result = await asyncio.to_thread(outcome.result, test.id, now, checked=True)
    return await OF_TEST.save(connection, stored, test, result, note)
