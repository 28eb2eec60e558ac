"""Propagation of uncertainty through a measurement model (JCGM 100 and 101).

A model is a function that asks an `Errors` object for each error it suffers and returns named results. Asking twice
for the same source gives the same error, which is all that correlation takes. Errors arrive with a leading axis of
trials, and results keep it: shape (trials, points). An error that is zero in every trial has one row, which
broadcasts, so whatever does not depend on the others is computed only once.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from heliowatch.arrays import Floats, Ints, Real, floats

COVERAGE_FACTOR = 2.0
# In standard uncertainties. Curvature and rounding then each spoil a sensitivity by about a millionth or less.
_NUDGE = 1e-5
_ONE_FOR_ALL = np.zeros(1, dtype=np.int64)


class Source(NamedTuple):
    """A cause of error. `unit` is that of its standard uncertainty; "1" is relative.

    A `random` one is estimated from the scatter of repeated readings. The others are systematic (ASME PTC 19.1).
    """

    name: str
    label: str
    unit: str
    random: bool = False

    @property
    def kind(self) -> Literal["systematic", "random"]:
        return "random" if self.random else "systematic"


class Errors:
    """Hands a model its errors. One without draws is zero. If none has any, the model's needs are noted."""

    def __init__(self, draws: Mapping[Source, Floats] | None = None) -> None:
        self._draws = draws
        self.counts: dict[Source, int] = {}
        self.stated: dict[Source, float | None] = {}

    def shared(self, source: Source, u: Real) -> Floats:
        """One error, common to every point."""
        return self.separate(source, u, _ONE_FOR_ALL)

    def separate(self, source: Source, u: Real, index: Ints) -> Floats:
        """Independent errors of one kind; points with the same index share one."""
        if self._draws is None:
            self.counts[source] = max(self.counts.get(source, 0), int(index.max(initial=0)) + 1)
            self.stated[source] = u if isinstance(u, float) and self.stated.get(source, u) == u else None
        elif (draws := self._draws.get(source)) is not None:
            return (draws * u).take(index, axis=1) if isinstance(u, float) else draws.take(index, axis=1) * u
        return np.zeros((1, len(index))) * u


Model: TypeAlias = Callable[[Errors], Mapping[str, Floats]]


@dataclass(frozen=True)
class Contribution:
    """A line of a budget. `u` is in the result's unit; `source_u` is None where it differs from point to point."""

    source: Source
    source_u: float | None
    u: float
    share: float


@dataclass(frozen=True)
class _Changes:
    """`table` has a row for each error that was nudged, and `rows` says which are each source's."""

    table: Floats
    rows: Mapping[Source, slice]


@dataclass(frozen=True)
class Estimate:
    """A result at each point, and how the errors change it."""

    value: Floats
    changes: Sequence[_Changes]
    stated: Mapping[Source, float | None]

    @cached_property
    def variances(self) -> Mapping[Source, Floats]:
        found = {source: _variance(part.table[rows]) for part in self.changes for source, rows in part.rows.items()}
        return dict.fromkeys(self.stated, np.zeros_like(self.value)) | found

    @property
    def u(self) -> Floats:
        return np.sqrt(sum((_variance(part.table) for part in self.changes), np.zeros_like(self.value)))

    def u_without(self, source: Source) -> Floats:
        total = np.zeros_like(self.value)
        for part in self.changes:
            rows = part.rows.get(source, slice(0, 0))
            total += _variance(part.table[: rows.start]) + _variance(part.table[rows.stop :])
        return np.sqrt(total)

    @property
    def u_systematic(self) -> Floats:
        return self._part(random=False)

    @property
    def u_random(self) -> Floats:
        return self._part(random=True)

    def _part(self, *, random: bool) -> Floats:
        chosen = (variance for source, variance in self.variances.items() if source.random == random)
        return np.sqrt(sum(chosen, np.zeros_like(self.value)))

    def budget(self, point: int = 0) -> list[Contribution]:
        """Largest first. Sources that cancel or do not enter, to within rounding, are left out."""
        total = float(self.u[point]) ** 2
        lines = [
            Contribution(source, self.stated[source], float(variance[point]) ** 0.5, float(variance[point]) / total)
            for source, variance in self.variances.items()
            if variance[point] > 1e-10 * total
        ]
        return sorted(lines, key=lambda line: -line.u)


def propagate(model: Model, trials_at_once: int | None = None) -> dict[str, Estimate]:
    """The linear law of JCGM 100, with sensitivities from nudging each error in a trial of its own.

    With many points, a few `trials_at_once` are quicker than all: most of a model does not depend on any few errors.
    """
    needs = Errors()
    values = {name: floats(trials[0]) for name, trials in model(needs).items()}
    changes: dict[str, list[_Changes]] = {name: [] for name in values}
    for rows in _in_turns(needs.counts, trials_at_once):
        total = max(each.stop for each in rows.values())
        nudges = _NUDGE * np.eye(total + 1, total, k=-1)
        for name, trials in model(Errors({source: nudges[:, where] for source, where in rows.items()})).items():
            if len(trials) > 1:
                changes[name].append(_Changes(trials[1:] - trials[0], rows))
    return {name: Estimate(value, changes[name], needs.stated) for name, value in values.items()}


def _in_turns(counts: Mapping[Source, int], most: int | None) -> Iterator[dict[Source, slice]]:
    """The sources in the order that the model asks for them, which keeps those of one of its parts together."""
    rows: dict[Source, slice] = {}
    taken = 0
    for source, count in counts.items():
        if most and rows and taken + count > most:
            yield rows
            rows, taken = {}, 0
        rows[source], taken = slice(taken, taken + count), taken + count
    if rows:
        yield rows


def _variance(changes: Floats) -> Floats:
    return floats(np.einsum("i...,i...->...", changes, changes) / _NUDGE**2)


def monte_carlo(model: Model, trials: int, rng: np.random.Generator) -> Mapping[str, Floats]:
    """JCGM 101 with normal errors: each result's samples, shape (trials, points)."""
    needs = Errors()
    model(needs)
    return model(Errors({source: rng.standard_normal((trials, count)) for source, count in needs.counts.items()}))
