"""Propagation of uncertainty through a measurement model (JCGM 100 and 101).

A model is a function that asks an `Errors` object for each error it suffers and returns named results. Asking twice
for the same source gives the same error, which is all that correlation takes. Errors arrive with a leading axis of
trials, and results keep it: shape (trials, points).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from heliowatch.arrays import Floats, Ints, Real, floats

COVERAGE_FACTOR = 2.0
# In standard uncertainties. Curvature and rounding then each spoil a sensitivity by about a millionth or less.
_NUDGE = 1e-5


@dataclass(frozen=True)
class Source:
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
    """Hands a model its errors. Without draws every error is zero, and the model's needs are noted."""

    def __init__(self, draws: Mapping[Source, Floats] | None = None) -> None:
        self._draws = draws
        self.counts: dict[Source, int] = {}
        self.stated: dict[Source, float | None] = {}

    def shared(self, source: Source, u: Real) -> Floats:
        """One error, common to every point."""
        return self.separate(source, u, np.zeros(1, dtype=np.int64))

    def separate(self, source: Source, u: Real, index: Ints) -> Floats:
        """Independent errors of one kind; points with the same index share one."""
        if self._draws is not None:
            draws = self._draws[source]
            return (draws * u).take(index, axis=1) if isinstance(u, float) else draws.take(index, axis=1) * u
        self.counts[source] = max(self.counts.get(source, 0), int(index.max(initial=0)) + 1)
        self.stated[source] = u if isinstance(u, float) and self.stated.get(source, u) == u else None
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
class Estimate:
    """A result at each point. `changes` has a row for each error that was nudged, and `rows` those of each source."""

    value: Floats
    changes: Floats
    rows: Mapping[Source, slice]
    stated: Mapping[Source, float | None]

    @cached_property
    def variances(self) -> Mapping[Source, Floats]:
        return {source: _variance(self.changes[rows]) for source, rows in self.rows.items()}

    @property
    def u(self) -> Floats:
        return np.sqrt(_variance(self.changes))

    def u_without(self, source: Source) -> Floats:
        rows = self.rows.get(source, slice(0, 0))
        return np.sqrt(_variance(self.changes[: rows.start]) + _variance(self.changes[rows.stop :]))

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


def propagate(model: Model) -> dict[str, Estimate]:
    """The linear law of JCGM 100, with sensitivities from nudging each error in a trial of its own."""
    needs = _needs(model)
    total = sum(needs.counts.values())
    stops = np.cumsum(list(needs.counts.values()))
    columns = {source: slice(stop - n, stop) for (source, n), stop in zip(needs.counts.items(), stops, strict=True)}
    nudges = _NUDGE * np.eye(total + 1, total, k=-1)
    results = model(Errors({source: nudges[:, where] for source, where in columns.items()}))
    return {
        name: Estimate(floats(trials[0]).copy(), trials[1:] - trials[0], columns, needs.stated)
        for name, trials in results.items()
    }


def _variance(changes: Floats) -> Floats:
    return floats(np.einsum("i...,i...->...", changes, changes) / _NUDGE**2)


def monte_carlo(model: Model, trials: int, rng: np.random.Generator) -> Mapping[str, Floats]:
    """JCGM 101 with normal errors: each result's samples, shape (trials, points)."""
    return model(Errors({source: rng.standard_normal((trials, n)) for source, n in _needs(model).counts.items()}))


def _needs(model: Model) -> Errors:
    errors = Errors()
    model(errors)
    return errors
