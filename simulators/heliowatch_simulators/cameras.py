"""What the IR cameras see of a map of cells. The geometry is worked out here, not borrowed from the monitor."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch.plant.receiver import SOLE_CAMERA, CylinderReceiver, Receiver, View
from heliowatch.plant.schema import Plant
from heliowatch_simulators.layout import Layout

_PIXELS_PER_CELL = (4, 3)
_RAYS_PER_PIXEL = 8


@dataclass(frozen=True, eq=False)
class Lens:
    """The share that each row of cells has in each row of pixels, and each panel in each column of pixels."""

    down: Floats
    across: Floats

    def picture(self, cells: Floats) -> Floats:
        """Smooth along each tube, with steps between panels."""
        return self.down @ cells @ self.across


def whole_face(layout: Layout) -> Lens:
    rows, columns = _usual_shape(layout)
    return _lens(layout, rows, _rays(columns))


def lenses(plant: Plant, layout: Layout) -> dict[str, Lens]:
    """By the camera's name. Each frame is filled by its view, with no sky around it."""
    if plant.camera is None or not plant.camera.views:
        return {SOLE_CAMERA: whole_face(layout)} if plant.camera else {}
    found = {}
    for name, view in plant.camera.views.items():
        rows, columns = view.shape or plant.camera.shape or _usual_shape(layout)
        found[name] = _lens(layout, rows, _on_face(plant.receiver, view, _rays(columns)))
    return found


def _usual_shape(layout: Layout) -> tuple[int, int]:
    return layout.rows * _PIXELS_PER_CELL[0], layout.panels * _PIXELS_PER_CELL[1]


def _rays(columns: int) -> Floats:
    """From 0 at the frame's left edge to 1 at its right, a row for each column of pixels."""
    count = columns * _RAYS_PER_PIXEL
    return floats((np.arange(count) + 0.5) / count).reshape(columns, _RAYS_PER_PIXEL)


def _on_face(face: Receiver, view: View, rays: Floats) -> Floats:
    if not isinstance(face, CylinderReceiver):
        left_m, right_m = view.span_m or (0, face.width_m)
        return (left_m + rays * (right_m - left_m)) / face.width_m
    half_deg = (view.span_deg or 180) / 2
    right_deg = (2 * rays - 1) * half_deg
    if view.projection == "picture":  # from far away, so the sides are foreshortened
        right_deg = np.degrees(np.arcsin((2 * rays - 1) * math.sin(math.radians(half_deg))))
    return (face.left_edge_bearing_deg - (view.bearing_deg or 0) + right_deg) / 360 % 1


def _lens(layout: Layout, rows: int, across: Floats) -> Lens:
    cells, centres = np.arange(layout.rows), (np.arange(rows) + 0.5) * layout.rows / rows - 0.5
    down = np.column_stack([np.interp(centres, cells, unit) for unit in np.eye(layout.rows)])
    hits = np.floor(across * layout.panels) == np.arange(layout.panels)[:, None, None]
    return Lens(down, floats(hits.mean(axis=2)))
