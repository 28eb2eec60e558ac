"""A tower receiver's face, cut into cells, and the order in which the salt passes them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliowatch.arrays import Floats, Ints, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.tube_wall import Tube
from heliowatch.plant.schema import Plant

_ROW_M = 0.1
_ROWS = (10, 40)


@dataclass(frozen=True, eq=False)
class Layout:
    """Maps have one column per panel, top row first. `order` has a row per path: its cells' places in a flat map."""

    width_m: float
    height_m: float
    closed: bool
    rows: int
    panels: int
    tubes_per_panel: int
    tube: Tube
    paths: tuple[str, ...]
    order: Ints

    @classmethod
    def of(cls, plant: Plant) -> "Layout":
        face, tubes = plant.receiver, plant.tubes
        if tubes is None:
            raise HeliowatchError(f"Simulating {plant.id} needs a [tubes] table in its plant file.")
        rows = min(max(round(face.height_m / _ROW_M), _ROWS[0]), _ROWS[1])
        cells = np.arange(rows * tubes.panels).reshape(rows, tubes.panels)
        order = [
            np.concatenate([cells[:: -1 if step.upward else 1, step.panel - 1] for step in route])
            for route in tubes.routes.values()
        ]
        return cls(
            width_m=face.width_m,
            height_m=face.height_m,
            closed=face.shape == "cylinder",
            rows=rows,
            panels=tubes.panels,
            tubes_per_panel=tubes.tubes_per_panel,
            tube=tubes.tube,
            paths=tuple(tubes.routes),
            order=np.array(order),
        )

    @cached_property
    def area_m2(self) -> float:
        return self.width_m * self.height_m

    @cached_property
    def cell_face_m2(self) -> float:
        return self.area_m2 / self.order.size

    @cached_property
    def cell_heated_m2(self) -> float:
        """The front half of the tubes."""
        return self._cell_tube_m * math.pi / 2 * self.tube.outer_diameter_m

    @cached_property
    def cell_salt_m3(self) -> float:
        return self._cell_tube_m * math.pi / 4 * self.tube.inner_diameter_m**2

    @cached_property
    def cell_steel_m3(self) -> float:
        return self._cell_tube_m * math.pi / 4 * self.tube.outer_diameter_m**2 - self.cell_salt_m3

    @cached_property
    def _cell_tube_m(self) -> float:
        return self.tubes_per_panel * self.height_m / self.rows

    @cached_property
    def centres(self) -> tuple[Floats, Floats]:
        """Across and up from the lower left corner, as fractions of the face. They broadcast to a map."""
        across = (np.arange(self.panels) + 0.5) / self.panels
        up = (np.arange(self.rows)[::-1] + 0.5) / self.rows
        return floats(across[None, :]), floats(up[:, None])

    def along_paths(self, cells: Floats) -> Floats:
        return cells.ravel()[self.order]

    def as_map(self, along_paths: Floats) -> Floats:
        cells = np.empty(self.order.size)
        cells[self.order] = along_paths
        return cells.reshape(self.rows, self.panels)
