"""The analysis of a finished test, in which every level may pair with every other of its group."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.averages import Averages
from heliowatch.analysis.evaluation import Batch, Budget, Points, budgets, evaluate
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.levels import Level, find_levels
from heliowatch.analysis.pairing import find_pairs, group, pair
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.steadiness import judge
from heliowatch.arrays import optional
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_SECONDS_AT_ONCE = 86_400


@dataclass(frozen=True)
class LevelResult:
    """`paired_with` holds the start times of the levels that this one forms a pair with."""

    start: int
    end: int
    group: int
    paired_with: list[int]
    conditions: dict[str, float | None]
    wall_seen: float | None
    kpis: dict[str, Reading]
    u_independent: dict[str, float | None]


def search(plant: Plant, recording: Recording, first: int, last: int) -> tuple[list[Level], Counter[str]]:
    """The levels of a whole recording, and for how many seconds each reason ruled steadiness out."""
    period = plant.steady.duration_s
    sample_times = recording.tags[plant.tags_for(Role.FLOW)[0]].time
    levels: list[Level] = []
    rejected: Counter[str] = Counter()
    start = first
    while start <= last:
        end = min(start + _SECONDS_AT_ONCE, last)
        signals = to_signals(plant, recording, start - period + 1, min(end + plant.steady.max_level_s, last))
        steadiness = judge(plant, signals)
        levels += [level for level in find_levels(plant, signals, steadiness, start) if level.found <= end]
        counted = (steadiness.time <= end) & signals.has_data[period - 1 :]
        rejected.update(filter(None, steadiness.why_not[counted]))
        later = sample_times[sample_times > end - plant.longest_hold_s]
        start = max(end + 1, levels[-1].final if levels else start, int(later[0]) if later.size else last + 1)
    return levels, rejected


def analyse_levels(plant: Plant, levels: Sequence[Level]) -> list[LevelResult]:
    if not levels:
        return []
    points, batches = _prepare(plant, levels)
    columns = evaluate(plant, points, batches)
    independent = evaluate(plant, points, batches, independent=True)
    results = {}
    for number, batch in enumerate(batches, 1):
        pairs = find_pairs(plant, points.averages[batch.index])
        for index, partners in zip(batch.index.tolist(), pairs | pairs.T, strict=True):
            level = levels[index]
            results[index] = LevelResult(
                start=level.start,
                end=level.end,
                group=number,
                paired_with=[levels[partner].start for partner in batch.index[partners]],
                conditions=_conditions(level.whole),
                wall_seen=optional(level.whole.wall_seen[0]),
                kpis={name: column[index] for name, column in columns.items()},
                u_independent={
                    name: None if columns[name].reason[index] else independent[name][index].u for name in columns
                },
            )
    return [results[index] for index in range(len(levels))]


def level_budgets(plant: Plant, levels: Sequence[Level], index: int) -> dict[str, Budget]:
    points, batches = _prepare(plant, levels)
    batch = next(batch for batch in batches if index in batch.index)
    return budgets(plant, points[np.array([index])], batch.pairing)


def _prepare(plant: Plant, levels: Sequence[Level]) -> tuple[Points, list[Batch]]:
    averages = Averages.join([level.whole for level in levels])
    no_wind = np.isnan(averages.wind_m_s) & bool(plant.tags_for(Role.WIND))
    points = Points(
        averages,
        no_power=reasons.none(len(levels)),
        no_flux=reasons.when(np.isnan(averages.flux_w_m2), 'The plant file has no tag with role = "flux".'),
        no_wind=reasons.when(no_wind, "The wind was not measured during this level, so it matches no other."),
        no_wall=np.array([level.no_wall for level in levels], dtype=object),
    )
    numbers = group(plant, averages)
    members = [np.flatnonzero(numbers == number) for number in range(numbers.max() + 1)]
    return points, [Batch(index, pair(plant, averages[index])) for index in members]


def _conditions(level: Averages) -> dict[str, float | None]:
    means = {
        "flow": level.flow_kg_s,
        "t_in": level.t_in_k - ZERO_CELSIUS_K,
        "t_out": level.t_out_k - ZERO_CELSIUS_K,
        "flux": level.flux_w_m2,
        "dni": level.dni_w_m2,
        "t_amb": level.ambient_k - ZERO_CELSIUS_K,
        "wind": level.wind_m_s,
    }
    return {name: optional(values[0]) for name, values in means.items()}
