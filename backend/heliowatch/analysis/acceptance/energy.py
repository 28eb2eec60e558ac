"""The multi-day energy test (Kearney 2011, section 3.3), gathered a day at a time so that memory stays bounded."""

import math
from collections import Counter
from dataclasses import astuple, dataclass

import numpy as np

from heliowatch.analysis.acceptance.calendar import Day
from heliowatch.analysis.acceptance.daily_model import daily_model
from heliowatch.analysis.acceptance.seconds import Seconds
from heliowatch.analysis.acceptance.verdicts import NO_PROJECTION, Comparison, Criterion, compare
from heliowatch.analysis.evaluation import Budget
from heliowatch.analysis.kpis import Reading
from heliowatch.arrays import Floats, floats
from heliowatch.physics.uncertainty import Errors, Estimate, Model, propagate

MOST_GAPS = 50
_MOST_POINTS = 1500


@dataclass(frozen=True)
class Rules:
    criterion: Criterion
    min_coverage_percent: float
    min_days: float
    subtract_negative: bool


@dataclass(frozen=True)
class Account:
    """Of the `counted_s`, `covered_s` have a known power, and `compared_s` a projected one too.

    `projected_j` is that of the compared seconds. `expected_j` is what the model delivers in the counted seconds, and
    `expected_compared_j` the compared part of it. `days` are those that were not suspended. `gained_j` is the
    energy of the seconds that gain heat, and `lit_gained_j` its part in the `lit_s`, whose sunlight is known.
    """

    counted_s: int = 0
    suspended_s: int = 0
    covered_s: int = 0
    no_flow_s: int = 0
    compared_s: int = 0
    lit_s: int = 0
    days: float = 0.0
    negative_j: float = 0.0
    gained_j: float = 0.0
    lit_gained_j: float = 0.0
    projected_j: float = 0.0
    expected_j: float = 0.0
    expected_compared_j: float = 0.0

    def __add__(self, other: "Account") -> "Account":
        return Account(*(ours + theirs for ours, theirs in zip(astuple(self), astuple(other), strict=True)))

    def share(self, part_s: int) -> float | None:
        return part_s / self.counted_s if self.counted_s else None

    @property
    def expected_share(self) -> float | None:
        return self.expected_compared_j / self.expected_j if self.expected_j > 0 else None


@dataclass(frozen=True)
class Period:
    """A day, or without one the whole test. `energy` is of the covered seconds, and `compared` of the compared."""

    day: Day | None
    account: Account
    energy: Budget
    efficiency: Budget
    compared: Budget
    comparison: Comparison


@dataclass(frozen=True)
class Gap:
    start: int
    end: int
    reason: str


class EnergyTest:
    """`projected` says whether a projection is attached at all."""

    def __init__(self, start: int, end: int, rules: Rules, *, projected: bool) -> None:
        self._rules, self._projected = rules, projected
        self._days: list[tuple[Day, Account, Model]] = []
        self._gaps: list[Gap] = []
        self.causes: Counter[str] = Counter()
        self.step_s = next((step for step in (60, 300) if end - start <= step * _MOST_POINTS), 900)
        self.first = start // self.step_s * self.step_s
        self._sums = np.zeros((2, 2, math.ceil((end - self.first) / self.step_s)))

    def add(self, seconds: Seconds) -> None:
        """The days must come in order."""
        floor_w = -np.inf if self._rules.subtract_negative else 0.0
        power_w, projected_w = np.maximum(seconds.power_w, floor_w), np.maximum(seconds.projected_w, floor_w)
        covered = seconds.counted & np.isfinite(power_w)
        compared, lit = covered & np.isfinite(projected_w), covered & np.isfinite(seconds.signals.incident_w)
        expected_w = np.fmax(projected_w, 0)
        account = Account(
            counted_s=int(seconds.counted.sum()),
            suspended_s=int(seconds.suspended.sum()),
            covered_s=int(covered.sum()),
            no_flow_s=int((covered & ~seconds.flowing).sum()),
            compared_s=int(compared.sum()),
            lit_s=int(lit.sum()),
            days=float((~seconds.suspended).sum() / seconds.day.length_s),
            negative_j=float(np.minimum(seconds.power_w[covered], 0).sum()),
            gained_j=float(np.maximum(power_w[covered], 0).sum()),
            lit_gained_j=float(np.maximum(power_w[lit], 0).sum()),
            projected_j=float(projected_w[compared].sum()),
            expected_j=float(expected_w[seconds.counted].sum()),
            expected_compared_j=float(expected_w[compared].sum()),
        )
        with np.errstate(divide="ignore", invalid="ignore"):  # only at points that have no weight
            subsets = {"energy": covered, "compared": compared, "lit": lit}
            self._days.append((seconds.day, account, daily_model(seconds, power_w, subsets, len(self._days))))
        self._note_gaps(seconds)
        step = (seconds.signals.time - 1 - self.first) // self.step_s
        for sums, values in zip(self._sums, (seconds.power_w, seconds.projected_w), strict=True):
            sums += [np.bincount(step, each, sums.shape[1]) for each in (np.nan_to_num(values), np.isfinite(values))]

    def _note_gaps(self, seconds: Seconds) -> None:
        missing = seconds.counted & np.isnan(seconds.power_w)
        self.causes.update(seconds.why_not[missing].tolist())
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        start = seconds.day.start
        for first, last in edges.tolist():
            gap = Gap(start + first, start + last, Counter(seconds.why_not[first:last]).most_common(1)[0][0])
            if self._gaps and self._gaps[-1].end == gap.start:
                earlier = self._gaps.pop()
                gap = Gap(earlier.start, gap.end, max(earlier, gap, key=lambda each: each.end - each.start).reason)
            self._gaps.append(gap)
        # The newest stays, because tomorrow may lengthen it.
        self._gaps = _longest(self._gaps[:-1]) + self._gaps[-1:]

    @property
    def gaps(self) -> list[Gap]:
        """The longest, in order of time, each with its commonest reason."""
        return _longest(self._gaps)

    @property
    def series_w(self) -> Floats:
        """Mean measured and projected power over each `step_s` from `first` on, in two rows."""
        total, count = self._sums[:, 0], self._sums[:, 1]
        return floats(total / np.where(count > 0, count, np.nan))

    def periods(self, withheld: str | None = None) -> list[Period]:
        """Each day, and last the whole test. Only that has a verdict, unless it is `withheld` for this reason."""
        days: list[Day | None] = [*(day for day, _, _ in self._days), None]
        accounts = [account for _, account, _ in self._days]
        accounts.append(sum(accounts, Account()))
        with np.errstate(divide="ignore", invalid="ignore"):  # whatever is not finite gets a reason
            estimates = propagate(self._model) if self._days else {}
        found = []
        for index, (day, account) in enumerate(zip(days, accounts, strict=True)):
            no_energy, no_efficiency, no_comparison = self._why_not(account)
            energy, efficiency, compared = (
                _budget(estimates.get(name), index, why)
                for name, why in (("energy", no_energy), ("efficiency", no_efficiency), ("compared", no_comparison))
            )
            projected = Reading(None if no_comparison else account.projected_j, None, no_comparison)
            unjudged = "Only the whole test is judged." if day else withheld or self._too_little(account)
            comparison = compare(compared.reading, projected, self._rules.criterion, unjudged)
            found.append(Period(day, account, energy, efficiency, compared, comparison))
        return found

    def _model(self, errors: Errors) -> dict[str, Floats]:
        days = [model(errors) for _, _, model in self._days]
        each = {name: np.hstack([day[name] for day in days]) for name in days[0]}
        summed = {name: np.hstack([values, values.sum(axis=1, keepdims=True)]) for name, values in each.items()}
        return summed | {"efficiency": summed["lit"] / summed["incident"]}

    def _why_not(self, account: Account) -> tuple[str | None, str | None, str | None]:
        no_energy = None if account.covered_s else "The power is not known for any second that counts."
        no_energy = no_energy if account.counted_s else "No second counts: all are suspended, out of hours or to come."
        no_sun = None if account.lit_s else "The sunlight on the aperture is not known."
        if account.lit_s and 100 * account.lit_gained_j < (self._rules.min_coverage_percent - 1e-9) * account.gained_j:
            known = math.floor(100 * account.lit_gained_j / account.gained_j)
            no_sun = f"The sunlight on the aperture is known for only {known} % of the energy."
        no_model = None if account.compared_s else "The projection has no value for the measured seconds."
        return no_energy, no_energy or no_sun, (no_energy or no_model) if self._projected else NO_PROJECTION

    def _too_little(self, account: Account) -> str | None:
        least = self._rules.min_coverage_percent
        shares = (
            (account.share(account.covered_s), "The measurements cover {} of the time that counts"),
            (
                account.share(account.compared_s),
                "Measurements and projection together cover {} of the time that counts",
            ),
            (account.expected_share, "The measured seconds hold {} of the projected energy"),
        )
        for share, sentence in shares:
            if share is not None and 100 * share < least - 1e-9:
                return f"{sentence.format(f'{math.floor(1000 * share) / 10:g} %')}, and the terms ask for {least:g} %."
        if account.days < self._rules.min_days - 1e-9:
            had = math.floor(100 * account.days) / 100
            return f"Less its suspensions the test has {had:g} days, and the terms ask for {self._rules.min_days:g}."
        return None


def _longest(gaps: list[Gap]) -> list[Gap]:
    return sorted(sorted(gaps, key=lambda gap: gap.start - gap.end)[:MOST_GAPS], key=lambda gap: gap.start)


def _budget(estimate: Estimate | None, index: int, why_not: str | None) -> Budget:
    if why_not or estimate is None or not np.isfinite(estimate.value[index] + estimate.u[index]):
        return Budget(Reading(None, None, why_not or "No sunlight fell on a tracking aperture."), [], None)
    return Budget(Reading(float(estimate.value[index]), float(estimate.u[index]), None), estimate.budget(index), None)
