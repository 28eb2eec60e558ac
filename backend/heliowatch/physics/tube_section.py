"""Radiation around a tube that stands in a row before an insulated wall (Rodriguez-Sanchez 2015, section 3.4).

Two half tubes, the back wall and the opening towards the field make a two-dimensional enclosure of grey, diffuse
surfaces. Sections run from the crown, which faces the field, to the rear. All is per unit of the receiver's face.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heliowatch.arrays import Floats, floats

# Fine at the crown, which is the hottest, and coarse at the rear, which is as warm as the fluid.
EDGES_DEG = (0.0, 4.0, 16.0, 30.0, 45.0, 60.0, 75.0, 90.0, 120.0, 180.0)
# In diameters. Tubes that touch would cut the enclosure in two.
_LEAST_GAP = 1e-6


@dataclass(frozen=True)
class CrossSection:
    """One element for each section, with its mirror image.

    `surface` is its outer surface, and `exposure` the share of the opening's view that it fills. It gains `sunlit` of
    the absorbed sunlight, with what the back wall passes on, and `(E - E_surroundings) @ exchange` from the emissive
    powers E.
    """

    surface: Floats
    exposure: Floats
    sunlit: Floats
    exchange: Floats


def view_factors(pitch: float, edges_deg: tuple[float, ...] = EDGES_DEG) -> tuple[Floats, Floats]:
    """The lengths of the surfaces and the factors [from, to], by Hottel's crossed strings. `pitch` is in diameters.

    The surfaces are the left tube's sections, the back wall, the right tube's from its rear, and the opening.
    """
    angles = np.radians(edges_deg)
    left = np.column_stack([np.sin(angles), np.cos(angles)]) / 2
    strings = _taut_strings(left, floats([max(pitch, 1 + _LEAST_GAP), 0]) + left * [-1, 1])
    onward = np.roll(strings, -1, axis=0)
    lengths = floats(np.diagonal(onward))
    shared = (strings + np.roll(onward, -1, axis=1) - onward - onward.T) / 2
    np.fill_diagonal(shared, 0)
    return lengths, floats(shared / lengths[:, None])


def _taut_strings(left: Floats, right: Floats) -> Floats:
    """The shortest ways between the corners, in their order around the enclosure, that pass through neither tube."""
    count, facets = len(left), np.diff(left, axis=0)
    outward = np.column_stack([-facets[:, 1], facets[:, 0]])
    before_facet = np.einsum("fd,fcd->fc", outward, right[None, :] - left[:-1, None]) >= 0
    clears_left = np.vstack([before_facet, before_facet[-1:]]) | np.vstack([before_facet[:1], before_facet])
    in_sight = np.eye(2 * count, k=1, dtype=bool)
    in_sight[:count, count:] = (clears_left & clears_left.T)[:, ::-1]
    corners = np.vstack([left, right[::-1]])
    strings = np.where(in_sight | in_sight.T, np.linalg.norm(corners[:, None] - corners[None, :], axis=-1), np.inf)
    np.fill_diagonal(strings, 0)
    for by_way_of in range(2 * count):
        strings = np.minimum(strings, strings[:, by_way_of, None] + strings[None, by_way_of, :])
    return floats(strings)


@lru_cache(maxsize=64)
def cross_section(pitch: float, emittance: float, edges_deg: tuple[float, ...] = EDGES_DEG) -> CrossSection:
    """By the net radiation method. The back wall gives off all that it receives, so its own emittance drops out."""
    lengths, factors = view_factors(pitch, edges_deg)
    count = len(edges_deg) - 1
    sections, back_wall = np.arange(count), count
    passed_on = np.concatenate([np.full(count, 1 - emittance), [1], np.full(count, 1 - emittance), [0]])
    # A column for each section's emission, and one for the sunlight that falls on the back wall.
    given_off = np.zeros((len(lengths), count + 1))
    given_off[sections, sections] = given_off[2 * count - sections, sections] = emittance
    given_off[back_wall, count] = factors[back_wall, -1]
    radiosity = np.linalg.solve(np.eye(len(lengths)) - passed_on[:, None] * factors, given_off)
    gained = (2 * lengths[:, None] * (factors @ radiosity - radiosity) / lengths[-1])[:count]
    exposure = 2 * factors[-1, :count]
    return CrossSection(
        surface=floats(np.diff(np.radians(edges_deg)) / pitch),
        exposure=floats(exposure),
        sunlit=floats(exposure + gained[:, count]),
        exchange=floats(gained[:, :count].T),
    )
