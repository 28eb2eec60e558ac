"""The shape of the flux from a few radiometers and the mean over the face.

The logarithm of the flux is a sum of a few terms across and a few up the face: a Gaussian spot on a panel, and two
harmonics around a cylinder. Radiometers on the edges cannot tell how far the flux bulges between them, but their
readings over the face's mean can. Places are fractions of the width and the height.
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats

# What is expected of a coefficient before any reading: a spot may fall to a third at the edge, or far lower. A second
# harmonic is held tighter, because a field surrounds its cylinder smoothly.
_PANEL_SPREADS, _CYLINDER_SPREADS = (1.0, 1.0, 1.0, 1.0), (1.0, 1.0, 0.3, 0.3, 1.0, 1.0)
_STEPS = 4
_NODES = (np.arange(24) + 0.5) / 24


@dataclass(frozen=True)
class Shapes:
    around: bool

    @property
    def spreads(self) -> Floats:
        return floats(_CYLINDER_SPREADS if self.around else _PANEL_SPREADS)

    def _across(self, x: Floats) -> Floats:
        if not self.around:
            return _parabola(x)
        return np.stack([wave(2 * np.pi * order * x) for order in (1, 2) for wave in (np.cos, np.sin)], axis=-1)

    def _terms(self, x: Floats, y: Floats) -> Floats:
        return np.concatenate([self._across(x), _parabola(y)], axis=-1)

    def _face_means(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the shape's mean, and the terms' means weighted by the shape."""
        log_mean, weighted = np.zeros(coefficients.shape[:-1]), []
        for terms, part in (
            (self._across(_NODES), coefficients[..., :-2]),
            (_parabola(_NODES), coefficients[..., -2:]),
        ):
            weights = np.exp(part @ terms.T)
            log_mean = log_mean + np.log(weights.mean(axis=-1))
            weighted.append(weights @ terms / weights.sum(axis=-1, keepdims=True))
        return log_mean, np.concatenate(weighted, axis=-1)

    def at(self, coefficients: Floats, x: Floats, y: Floats) -> Floats:
        """The flux over its mean, at the places along the last axis."""
        return floats(np.exp(coefficients @ self._terms(x, y).T - self._face_means(coefficients)[0][..., None]))

    def fit(self, x: Floats, y: Floats, over_mean: Floats, u_each: float, u_common: Floats, expected: Real) -> Floats:
        """The likeliest coefficients, by Gauss-Newton steps.

        `over_mean` are the readings over the face's mean, along the last axis, and NaN where there is none. They err by
        `u_each` on their own and by `u_common` together, both relative. `expected` is what is held of the coefficients
        beforehand, in their spreads.
        """
        terms, known = self._terms(x, y), ~np.isnan(over_mean)
        logs, weight = np.log(np.where(known, over_mean, 1)), known / u_each**2
        shared = 1 / (1 / u_common**2 + weight.sum(axis=-1))
        precision = weight[..., None] * (np.eye(len(x)) - shared[..., None, None] * weight[..., None, :])
        coefficients = np.zeros(np.broadcast_shapes((*logs.shape[:-1], len(self.spreads)), np.shape(expected)))
        for _ in range(_STEPS):
            log_mean, weighted = self._face_means(coefficients)
            slopes = terms - weighted[..., None, :]
            pull = np.swapaxes(slopes, -1, -2) @ precision
            misfit = logs - coefficients @ terms.T + log_mean[..., None]
            towards = pull @ misfit[..., None] + ((expected - coefficients / self.spreads) / self.spreads)[..., None]
            coefficients = coefficients + np.linalg.solve(pull @ slopes + np.diag(self.spreads**-2), towards)[..., 0]
        return coefficients


def _parabola(fraction: Floats) -> Floats:
    centred = 2 * fraction - 1
    return np.stack([centred, centred**2], axis=-1)
