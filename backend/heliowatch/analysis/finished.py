"""The analysis of a finished test, in which every level may pair with every other of its group.

A trough field's levels are its valid runs. They form one group and no pairs.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.alignment import out_of_step
from heliowatch.analysis.averages import Averages
from heliowatch.analysis.evaluation import NOT_PAIRED, Batch, Budget, Points, budgets, evaluate
from heliowatch.analysis.kpis import Reading, conditions_of
from heliowatch.analysis.levels import Level, find_levels
from heliowatch.analysis.pairing import find_pairs, group, pair
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.signals import Signals, to_signals
from heliowatch.analysis.steadiness import Steadiness, judge
from heliowatch.arrays import Bools, optional, optionals
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_SECONDS_AT_ONCE = 86_400
_PER_SENSOR = {Role.T_IN: "t_in_deviations_k", Role.T_OUT: "t_out_deviations_k", Role.FLUX: "radiometers_w_m2"}
_EXCLUDED = Reading(None, None, "This level is excluded.")


@dataclass(frozen=True)
class LevelResult:
    """`paired_with` holds the start times of the levels that this one forms a pair with.

    `not_believed` are the sensors that failed in it, and `out_of_step` the radiometers left out of its flux ratio.
    Only a trough's runs have `budgets`. `circuits` gives each one's flow in kg/s and thermal power in W.
    """

    start: int
    end: int
    group: int
    paired_with: list[int]
    conditions: dict[str, float | None]
    wall_seen: float | None
    kpis: dict[str, Reading]
    u_independent: dict[str, float | None]
    not_believed: list[str]
    out_of_step: list[str]
    budgets: dict[str, Budget] = field(default_factory=dict)
    circuits: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)

    @property
    def left_out(self) -> list[str]:
        return self.not_believed + self.out_of_step


@dataclass(frozen=True)
class Stretch:
    """The seconds from `start` to `end` of a recording, and the levels found in them. The arrays reach further."""

    start: int
    end: int
    signals: Signals
    steadiness: Steadiness
    levels: list[Level]


@dataclass(frozen=True)
class Arrangement:
    """Levels in groups, one batch each. `pairs[high, low]` are those that could be formed, `used` those that count."""

    levels: Sequence[Level]
    points: Points
    batches: list[Batch]
    pairs: Bools
    used: Bools


def scan(plant: Plant, recording: Recording, first: int, last: int) -> Iterator[Stretch]:
    """A day at a time, skipping days without flow samples."""
    period = plant.steady.duration_s
    sample_times = recording.tags[plant.tags_for(Role.FLOW)[0]].time
    start = first
    while start <= last:
        end = min(start + _SECONDS_AT_ONCE, last)
        signals = to_signals(plant, recording, start - period + 1, min(end + plant.steady.max_level_s, last))
        steadiness = judge(plant, signals)
        levels = [level for level in find_levels(plant, signals, steadiness, start) if level.found <= end]
        end = min(max(end, levels[-1].final - 1 if levels else end), last)
        yield Stretch(start, end, signals, steadiness, levels)
        later = sample_times[sample_times > end - plant.longest_hold_s]
        start = max(end + 1, int(later[0]) if later.size else last + 1)


def search(plant: Plant, recording: Recording, first: int, last: int) -> tuple[list[Level], Counter[str]]:
    """The levels of a whole recording, and for how many seconds each reason ruled steadiness out."""
    levels: list[Level] = []
    rejected: Counter[str] = Counter()
    for stretch in scan(plant, recording, first, last):
        levels += stretch.levels
        counted = (stretch.steadiness.time <= stretch.end) & stretch.signals.has_data[plant.steady.duration_s - 1 :]
        rejected.update(filter(None, stretch.steadiness.why_not[counted]))
    return levels, rejected


def arrange(
    plant: Plant, levels: Sequence[Level], excluded: Bools | None = None, barred: Bools | None = None
) -> Arrangement:
    """`excluded` levels are in no batch, so the others are grouped and paired as if they had never been run."""
    count = len(levels)
    averages = Averages.join([level.whole for level in levels])
    no_wind = np.isnan(averages.wind_m_s) & bool(plant.tags_for(Role.WIND))
    points = Points(
        averages,
        no_power=reasons.none(count),
        no_flux=reasons.when(np.isnan(averages.flux_w_m2), reasons.no_tag(Role.FLUX)),
        no_wind=reasons.when(no_wind, "The wind was not measured during this level, so it matches no other."),
        no_wall=np.array([level.no_wall for level in levels], dtype=object),
    )
    kept = np.arange(count) if excluded is None else np.flatnonzero(~excluded)
    pairs = np.zeros((count, count), dtype=bool)
    barred = np.zeros_like(pairs) if barred is None else barred
    if plant.field:
        return Arrangement(levels, points, [Batch(kept, NOT_PAIRED)] if kept.size else [], pairs, pairs)
    numbers, batches = group(plant, averages[kept]), []
    for number in np.unique(numbers):
        index = kept[numbers == number]
        among = np.ix_(index, index)
        pairs[among] = find_pairs(plant, averages[index])
        batches.append(Batch(index, pair(plant, averages[index], barred[among])))
    return Arrangement(levels, points, batches, pairs, pairs & ~barred)


def analyse_levels(plant: Plant, levels: Sequence[Level]) -> list[LevelResult]:
    return results_of(plant, arrange(plant, levels)) if levels else []


def results_of(plant: Plant, arranged: Arrangement) -> list[LevelResult]:
    """An excluded level has group 0 and no KPIs."""
    columns = evaluate(plant, arranged.points, arranged.batches)
    independent = {} if plant.field else evaluate(plant, arranged.points, arranged.batches, independent=True)
    groups = {index: number for number, batch in enumerate(arranged.batches, 1) for index in batch.index.tolist()}
    partners = arranged.used | arranged.used.T
    odd = np.zeros(arranged.points.averages.radiometers_w_m2.shape, dtype=bool)
    for batch in arranged.batches:
        odd[batch.index] = out_of_step(arranged.points.averages[batch.index])
    return [
        LevelResult(
            start=level.start,
            end=level.end,
            group=groups.get(index, 0),
            paired_with=[arranged.levels[partner].start for partner in np.flatnonzero(partners[index]).tolist()],
            conditions={name: optional(values[0]) for name, values in conditions_of(plant, level.whole).items()},
            wall_seen=optional(level.whole.wall_seen[0]),
            kpis={name: column[index] if index in groups else _EXCLUDED for name, column in columns.items()},
            u_independent={
                name: None if columns[name].reason[index] else independent[name][index].u for name in independent
            },
            not_believed=[
                name
                for role, means in _PER_SENSOR.items()
                for name in _named(plant, role, np.isnan(getattr(level.whole, means)[0]))
            ],
            out_of_step=_named(plant, Role.FLUX, odd[index]),
            budgets=budgets(plant, arranged.points[np.array([index])], NOT_PAIRED)
            if plant.field and index in groups
            else {},
            circuits=_circuits(plant, level.whole),
        )
        for index, level in enumerate(arranged.levels)
    ]


def _circuits(plant: Plant, means: Averages) -> dict[str, tuple[float | None, float | None]]:
    each = list(zip(optionals(means.circuit_flows_kg_s[0]), optionals(means.circuit_powers_w[0]), strict=True))
    return dict(zip(plant.circuits, each, strict=True)) if len(each) == len(plant.circuits) else {}


def _named(plant: Plant, role: Role, marked: Bools) -> list[str]:
    """A table of levels has no single sensors, and a level that waits to be recomputed may have others."""
    names = plant.tags_for(role)
    return [names[column] for column in np.flatnonzero(marked)] if len(marked) == len(names) else []


def left_out_notes(levels: Sequence[LevelResult], noun: str = "level") -> list[str]:
    """The methods carry on without a failed sensor, and a result must say that they did."""
    affected = defaultdict(list)
    for number, level in enumerate(levels, 1):
        for name in level.not_believed:
            affected[f"{name} was not believed for all or part of"].append(str(number))
        for name in level.out_of_step:
            said = f"{name} did not follow the other radiometers, so it is left out of the flux ratio of"
            affected[said].append(str(number))
    return [f"{said} {noun} {', '.join(numbers)}." for said, numbers in affected.items()]


def notes_on(plant: Plant, levels: Sequence[LevelResult]) -> list[str]:
    """What any account of these results must say."""
    notes = [*left_out_notes(levels, "run" if plant.field else "level"), *plant.loop.notes]
    if plant.field and not plant.tags_for(Role.WIND):
        notes.append("The wind is not measured, so the runs are not checked for it.")
    if plant.field and not plant.tags_for(Role.TRACKING):
        whole_m2 = plant.field.aperture_m2
        notes.append(f"No tag tells what is tracking, so the whole aperture of {whole_m2:.10g} m² counts.")
    return notes


def level_budgets(plant: Plant, levels: Sequence[Level], index: int) -> dict[str, Budget]:
    arranged = arrange(plant, levels)
    batch = next(batch for batch in arranged.batches if index in batch.index)
    return budgets(plant, arranged.points[np.array([index])], batch.pairing)


def why_no_level(plant: Plant, rejected: Counter[str]) -> list[str]:
    """From what `search` gives."""
    period = reasons.duration(plant.period_s)
    headline = f"No period of {period} was {'a valid run' if plant.field else 'steady'}."
    commonest = rejected.most_common(6 if plant.field else 3)
    found = [f"For {reasons.duration(seconds)}: {reason}" for reason, seconds in commonest]
    return [headline, *found]
