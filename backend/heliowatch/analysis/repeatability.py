"""Whether a trough field's runs repeat each other (Kearney 2011, section 4.4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.analysis.finished import LevelResult
from heliowatch.analysis.kpis import Reading
from heliowatch.arrays import Floats, floats
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.schema import Plant

_RECOMMENDED_DAYS = 3


@dataclass(frozen=True)
class Repeatability:
    """`outliers` gives the reason by the run's number, from 1. `means` and `deviation` are of the other runs.

    `deviation` is the standard deviation of their efficiencies. `passed` is None with fewer than two runs.
    """

    runs: int
    days: int
    outliers: dict[int, str]
    means: dict[str, Reading]
    deviation: float | None
    passed: bool | None
    summary: str


def repeatability(plant: Plant, results: Sequence[LevelResult]) -> Repeatability:
    """Compares efficiencies, since power follows the sun. An excluded run has none, and does not count."""
    runs = {number: run for number, run in enumerate(results, 1) if run.kpis["efficiency"].value is not None}
    numbers, (value, u) = np.array(list(runs), dtype=int), _column(list(runs.values()), "efficiency")
    apart = np.abs(value[:, None] - value) > COVERAGE_FACTOR * np.minimum(u[:, None], u)
    # Of two runs that disagree, neither can be preferred.
    odd = numbers[2 * apart.sum(axis=1) > len(runs) - 1]
    outliers = dict.fromkeys(odd.tolist(), "Its efficiency and those of most other runs are outside each other's U95.")
    if most := plant.runs.max_u95_percent:
        vague = numbers[COVERAGE_FACTOR * u > np.abs(value) * most / 100]
        outliers |= dict.fromkeys(vague.tolist(), f"The U95 of its efficiency is above {most:g} % of the value.")
    kept = [run for number, run in runs.items() if number not in outliers]
    zone = ZoneInfo(plant.site.timezone)
    days = len({datetime.fromtimestamp(run.start, zone).date() for run in runs.values()})
    passed = 100 * len(outliers) <= plant.runs.max_outliers_percent * len(runs) if len(runs) > 1 else None
    deviation = float(np.std(_column(kept, "efficiency")[0], ddof=1)) if len(kept) > 1 else None
    summary = _summary(plant, len(runs), len(outliers), days, passed)
    return Repeatability(len(runs), days, dict(sorted(outliers.items())), _means(kept), deviation, passed, summary)


def _column(runs: Sequence[LevelResult], name: str) -> tuple[Floats, Floats]:
    return floats([run.kpis[name].value for run in runs]), floats([run.kpis[name].u for run in runs])


def _means(runs: Sequence[LevelResult]) -> dict[str, Reading]:
    """Efficiency is energy over energy. All runs share their instruments, so their mean is no surer than one."""
    if not runs:
        return dict.fromkeys(("thermal_power", "efficiency"), Reading(None, None, "There is no run to average."))
    seconds = floats([run.end - run.start + 1 for run in runs])
    means = {}
    for name, weights in (("thermal_power", seconds), ("efficiency", seconds * _column(runs, "incident_power")[0])):
        value, u = (float(np.average(each, weights=weights)) for each in _column(runs, name))
        means[name] = Reading(value, u, None)
    return means


def _summary(plant: Plant, runs: int, outliers: int, days: int, passed: bool | None) -> str:
    if passed is None:
        return "Repeatability takes at least two valid runs."
    found = f"The efficiencies of {'both' if runs == 2 else f'all {runs}'} runs agree within their U95."
    if outliers:
        found = (
            f"{outliers} of {runs} runs {'is an outlier' if outliers == 1 else 'are outliers'}, which is "
            f"{'within' if passed else 'more than'} the {plant.runs.max_outliers_percent:g} % allowed."
        )
    few = f" They are from {days} day{'s' * (days > 1)}; the guideline recommends three."
    return found + (few if days < _RECOMMENDED_DAYS else "")
