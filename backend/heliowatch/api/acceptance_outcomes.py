"""From an acceptance test's terms and raw data to its result."""

import asyncio
import hashlib
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.acceptance.calendar import Day, days_of
from heliowatch.analysis.acceptance.energy import EnergyTest, Rules
from heliowatch.analysis.acceptance.projection import Projection
from heliowatch.analysis.acceptance.seconds import seconds_of
from heliowatch.analysis.acceptance.short_test import Basis, compare_runs, repeatability_of
from heliowatch.analysis.acceptance.verdicts import Criterion, tally
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import LONGEST_HOLD_S, Recording
from heliowatch.analysis.screening import lookback_s
from heliowatch.api import outcomes
from heliowatch.api.schemas.acceptance import Acceptance, Terms
from heliowatch.api.schemas.acceptance_results import (
    AcceptanceResult,
    ComparedRun,
    EnergyResult,
    FluidTable,
    RawData,
    ShortResult,
    Tally,
)
from heliowatch.api.schemas.common import VERSION
from heliowatch.api.schemas.runs import Repeatability
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.storage import acceptance
from heliowatch.storage.acceptance import StoredAcceptance
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording
from heliowatch.storage.tests import StoredTest

_RUNNING = "The test has not ended yet."


@dataclass(frozen=True)
class _Case:
    plant: Plant
    start: int
    end: int
    terms: Terms
    stated: StoredAcceptance
    projection: Projection | None


class _Gathering:
    """What is kept of each day once its samples are gone."""

    def __init__(self, case: _Case) -> None:
        terms = case.terms.energy_test
        subtract = terms.negative_power == "subtract"
        rules = Rules(terms.energy.criterion, terms.min_coverage_percent, terms.min_days, subtract)
        self._case = case
        self.energy = EnergyTest(case.start, case.end, rules, projected=case.projection is not None)
        self.measured = np.zeros(case.end - case.start, dtype=bool)
        self._digests = {name: hashlib.sha256() for name in case.plant.measuring_tags}
        self._samples: Counter[str] = Counter()

    def add(self, day: Day, recording: Recording) -> None:
        case = self._case
        seconds = seconds_of(case.plant, Recording(recording.tags), day, case.stated.suspensions, case.projection)
        self.energy.add(seconds)
        self.measured[day.start - case.start : day.end - case.start] = seconds.flowing
        for name, series in recording.tags.items():
            own = (series.time >= day.start) & (series.time < day.end)
            self._samples[name] += int(own.sum())
            self._digests[name].update(np.nan_to_num([series.time[own], series.value[own]], nan=-1e300).T.tobytes())

    @property
    def raw_data(self) -> list[RawData]:
        return [RawData(name=n, samples=self._samples[n], digest=each.hexdigest()) for n, each in self._digests.items()]


def span_of(test: StoredTest) -> tuple[int, int]:
    start, end = test.definition.start, test.definition.end
    if start is None or end is None:
        raise HeliowatchError(f"Test {test.id} is a table of levels. An acceptance test needs a time range.")
    return start, end


def span_text(start: int, end: int) -> str:
    return f"{to_datetime(start):%Y-%m-%d %H:%M} to {to_datetime(end):%Y-%m-%d %H:%M} UTC"


async def result_of(connection: AsyncConnection, stored: StoredPlant, test: StoredTest, now: float) -> AcceptanceResult:
    """From the raw data, which is read a day at a time. It does not wait for the worker."""
    plant, (start, end) = stored.plant, span_of(test)
    projection, description = await acceptance.read_projection(connection, test.id) or (None, None)
    stated = replace(await acceptance.read(connection, test.id), projection=description)
    agreed = Acceptance.of(outcomes.heading(test.id, test.definition), stated)
    case, running = _Case(plant, start, end, agreed.terms, stated, projection), now < end + plant.stale_after_s
    gathering, withheld = _Gathering(case), _RUNNING if running else None
    days = days_of(plant.site.timezone, start, min(end, int(now)), agreed.terms.energy_test.hours)
    for day in days:
        recording = await read_recording(connection, stored, day.start - lookback_s(plant) - LONGEST_HOLD_S, day.end)
        await asyncio.to_thread(gathering.add, day, recording)

    short = energy = None
    if agreed.terms.short_test.enabled:
        try:
            outcome = await outcomes.analyse(connection, stored, test.definition, test.exclusions, by_day=True)
        except HeliowatchError as error:
            unknown = Tally(rule=None, passed=0, failed=0, verdict=None, reason=str(error))
            short = ShortResult(power=unknown, efficiency=unknown, runs=[], analysis=None)
        else:
            short = await asyncio.to_thread(_short_result, case, gathering, outcome, test.id, now, withheld)
    if agreed.terms.energy_test.enabled:
        rule = agreed.terms.energy_test.energy.criterion.wording
        energy = await asyncio.to_thread(EnergyResult.of, gathering.energy, rule, withheld, trough=bool(plant.field))
    return AcceptanceResult(
        **dict(agreed),
        computed=to_datetime(int(now)),
        version=VERSION,
        revision=stored.revision,
        provisional=f"{_RUNNING} These are its figures so far, and it has no verdict." if running else None,
        warnings=_warnings(case, short, energy),
        notes=list(dict.fromkeys([*(short.analysis.notes if short and short.analysis else []), *plant.loop.notes])),
        short_test=short,
        energy_test=energy,
        raw_data=gathering.raw_data,
        fluid=FluidTable.of(plant.loop.properties),
        configuration=plant.model_dump(mode="json", exclude={"sources"}),
    )


def _short_result(
    case: _Case, gathering: _Gathering, outcome: outcomes.Outcome, test_id: int, now: float, withheld: str | None
) -> ShortResult:
    terms, method = case.terms.short_test, case.terms.short_test.efficiency_method
    kpi = "efficiency" if case.plant.field else method and f"efficiency_{method}"
    analysis, repeated = outcome.result(test_id, now), repeatability_of(outcome.assessment, case.stated.suspensions)
    analysis.repeatability = Repeatability.of(repeated) if repeated else None
    if repeated and repeated.passed is False:
        withheld = withheld or f"The runs do not repeat each other. {repeated.summary}"
    basis = Basis(case.start, gathering.measured, case.stated.suspensions, case.projection, kpi, repeated)
    runs = compare_runs(outcome.assessment, basis, terms.power.criterion, terms.efficiency.criterion)

    def judged(name: str, criterion: Criterion) -> Tally:
        counting = [getattr(run, name) for run in runs if not run.left_out]
        found = tally(counting, terms.min_runs, terms.max_failed_percent, withheld)
        return Tally(rule=criterion.wording, **vars(found))

    return ShortResult(
        power=judged("power", terms.power.criterion),
        efficiency=judged("efficiency", terms.efficiency.criterion),
        runs=[ComparedRun.of(run) for run in runs],
        analysis=analysis,
    )


def _warnings(case: _Case, short: ShortResult | None, energy: EnergyResult | None) -> list[str]:
    found = list(short.analysis.warnings) if short and short.analysis else outcomes.placeholder_warnings(case.plant)
    step_s = case.projection.step_s if case.projection else 0
    if short and any((run.end - run.start).total_seconds() < step_s for run in short.runs if not run.left_out):
        found.append(
            f"The projection's step, {duration(step_s)}, is longer than a run, so such a run is compared with a mean "
            "that takes in other weather. Run the model at a shorter step."
        )
    if energy and energy.total.covered_s < energy.total.counted_s * case.terms.energy_test.min_coverage_percent / 100:
        missing = duration(energy.total.counted_s - energy.total.covered_s)
        found.append(f"The power is not known for {missing}. The energy is that of the rest, and so is not the whole.")
    found += [
        f"Suspension {each.id} is outside the test's range, and has no effect."
        for each in case.stated.suspensions
        if each.end <= case.start or each.start >= case.end
    ]
    return found
