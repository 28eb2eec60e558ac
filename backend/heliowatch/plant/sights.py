"""Where each camera's pixels lie on the face, and which part of the face each camera answers for.

Lengths are shares of the unrolled face's width. An offset is measured from the middle of a view, to the right.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from heliowatch.arrays import Bools, Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.receiver import SOLE_CAMERA, Camera, CylinderReceiver, Receiver, View
from heliowatch.plant.schema import Plant

_DEFAULT_MAX_ANGLE_DEG = 70.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Sight:
    """The region reaches `half_span` to either side of `middle`, and is used as far as `reach`.

    `own` holds the stretches of offsets that count towards the loss. `fills` is how much of the face beyond its left
    and its right end is seen by no camera, and is filled in from this one.
    """

    name: str
    settings: Camera = field(hash=False)
    middle: float = 0.5
    half_span: float = 0.5
    reach: float = 0.5
    picture: bool = False
    wraps: bool = False
    own: tuple[tuple[float, float], ...] = ((-0.5, 0.5),)
    fills: tuple[float, float] = (0.0, 0.0)

    @property
    def covers(self) -> float:
        return sum(right - left for left, right in self.own)

    @property
    def share(self) -> float:
        """The shares of a plant's cameras add up to 1."""
        return self.covers + sum(self.fills)

    @property
    def key(self) -> str:
        """Its table in the plant file."""
        return f"camera.views.{self.name}" if self.name else "camera"

    @property
    def reduction(self) -> object:
        """All that a frame's stored numbers depend on."""
        return self.settings.reduction, self.half_span, self.reach, self.picture, self.own, self.fills

    def about(self, sentence: str) -> str:
        """Names the camera, if there are several."""
        return f"Camera {self.name}: {sentence}" if self.name else sentence

    def owns(self, positions: Floats) -> Bools:
        offsets = self.offsets(positions)
        return np.asarray(np.any([(offsets >= left) & (offsets < right) for left, right in self.own], axis=0))

    def offsets(self, positions: Floats) -> Floats:
        """Of positions from the face's left edge. On a cylinder, by the shorter way round."""
        return (positions - self.middle + 0.5) % 1 - 0.5 if self.wraps else positions - self.middle

    def edges(self, columns: int) -> Floats:
        """The offsets between which the columns of the region lie."""
        across = floats(np.linspace(-1, 1, columns + 1))
        if self.picture:
            return floats(np.arcsin(across * math.sin(math.tau * self.half_span)) / math.tau)
        return across * self.half_span

    def used(self, columns: int) -> slice:
        """The columns that lie within reach, at least in part."""
        beyond = int(np.searchsorted(self.edges(columns)[1:], _ROUNDING - self.reach))
        return slice(beyond, columns - beyond)

    def widths(self, columns: int) -> tuple[Floats, Floats]:
        """For each used column, how much of the face it shows, and how much it stands for with what it fills in."""
        edges, (left, right) = self.edges(columns), floats(self.own).T[:, :, None]
        shown = np.diff(np.clip(edges, left, right)).sum(axis=0)[self.used(columns)]
        filled = shown.copy()
        filled[0] += self.fills[0]
        filled[-1] += self.fills[1]
        return shown, filled


def sights_of(plant: Plant) -> dict[str, Sight]:
    return sights(plant.camera, plant.receiver) if plant.camera else {}


def no_camera(plant: Plant) -> str:
    return "The plant file has no [camera]." if plant.kind == "tower" else "A trough plant has no IR camera."


def sight_named(plant: Plant, name: str) -> Sight:
    found = sights_of(plant)
    if name in found:
        return found[name]
    if not found:
        raise HeliowatchError(no_camera(plant))
    if SOLE_CAMERA in found:
        raise HeliowatchError(f"{plant.id} has one camera, which has no name, so there is none called {name[:40]!r}.")
    wrong = f"has no camera {name[:40]!r}" if name else "has several cameras"
    raise HeliowatchError(f"{plant.id} {wrong}. Name one of {', '.join(found)}.")


def reductions(plant: Plant) -> dict[str, object]:
    """Stored frames have to be reduced again when this changes."""
    return {name: sight.reduction for name, sight in sights_of(plant).items()}


def sights(camera: Camera, receiver: Receiver) -> dict[str, Sight]:
    """A point belongs to the camera whose middle is nearest, of those that see it: so an overlap counts once."""
    if not camera.views:
        return {SOLE_CAMERA: Sight(SOLE_CAMERA, camera)}
    placed = [_placed(name, camera.settings_of(name), view, receiver) for name, view in camera.views.items()]
    parts = _parts(tuple((each.middle, each.reach) for each in placed), wraps=placed[0].wraps)
    return {each.name: replace(each, own=own, fills=fills) for each, (own, fills) in zip(placed, parts, strict=True)}


def _placed(name: str, settings: Camera, view: View, receiver: Receiver) -> Sight:
    if isinstance(receiver, CylinderReceiver):
        assert view.bearing_deg is not None  # the plant file's check
        middle, half_span = (receiver.left_edge_bearing_deg - view.bearing_deg) % 360, (view.span_deg or 180) / 2
        picture = view.projection == "picture"
        reach = min(half_span, view.max_angle_deg or _DEFAULT_MAX_ANGLE_DEG) if picture else half_span
        return Sight(name, settings, middle / 360, half_span / 360, reach / 360, picture, wraps=True)
    assert view.span_m is not None  # likewise
    left, right = (end_m / receiver.width_m for end_m in view.span_m)
    return Sight(name, settings, (left + right) / 2, (right - left) / 2, (right - left) / 2)


_Part = tuple[tuple[tuple[float, float], ...], tuple[float, float]]


@lru_cache(maxsize=64)
def _parts(placed: tuple[tuple[float, float], ...], *, wraps: bool) -> list[_Part]:
    """Cuts the face wherever its owner could change, and gives each piece to a camera."""
    middles, reaches = floats(placed).T
    marks = np.concatenate([middles, middles - reaches, middles + reaches])
    halfway = (marks[:, None] + marks).ravel() / 2
    cuts = np.concatenate([halfway, halfway + 0.5]) % 1 if wraps else np.clip(halfway, 0, 1)
    cuts = np.unique(np.concatenate([cuts, [0, 1]]).round(12))
    centres, widths = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    offsets = (centres[:, None] - middles + 0.5) % 1 - 0.5 if wraps else centres[:, None] - middles
    outside = np.abs(offsets) - reaches
    seen = (outside <= _ROUNDING).any(axis=1)
    owners = np.where(seen, np.where(outside <= _ROUNDING, np.abs(offsets), 2).argmin(axis=1), outside.argmin(axis=1))
    parts = []
    for number, offset in enumerate(offsets.T):
        shown, filled = (owners == number) & seen, (owners == number) & ~seen
        own = _joined(offset[shown] - widths[shown] / 2, offset[shown] + widths[shown] / 2)
        parts.append((own, (float(widths[filled & (offset < 0)].sum()), float(widths[filled & (offset > 0)].sum()))))
    return parts


def _joined(lefts: Floats, rights: Floats) -> tuple[tuple[float, float], ...]:
    stretches: list[tuple[float, float]] = []
    for left, right in sorted(zip(lefts.round(12).tolist(), rights.round(12).tolist(), strict=True)):
        start = stretches.pop()[0] if stretches and left - stretches[-1][1] < _ROUNDING else left
        stretches.append((start, right))
    return tuple(stretches)
