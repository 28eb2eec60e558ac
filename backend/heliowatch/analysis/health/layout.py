"""Where the cells of the tube model lie on the receiver's face, and in what order the fluid passes them."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Ints, floats
from heliowatch.physics.tube_bank import Bank
from heliowatch.physics.tube_section import cross_section
from heliowatch.plant.schema import Plant
from heliowatch.plant.tubes import Tubes

# The model has this many cells in each panel. Maps are finer: up to a column for each tube.
ROWS = 24
_MAP_ROWS_PER_CELL, _MOST_MAP_COLUMNS = 2, 96


def why_no_model(plant: Plant) -> str | None:
    if plant.kind != "tower":
        return "This plant has no tower receiver."
    if plant.tubes is None:
        return "The plant file has no [tubes], which the tube model needs."
    return plant.tubes.misfit(plant.receiver.width_m)


@dataclass(frozen=True)
class Layout:
    """`order` has a row for each path, and holds the places of its cells in a flattened grid of rows by panels."""

    tubes: Tubes
    width_m: float
    height_m: float
    order: Ints

    @classmethod
    def of(cls, plant: Plant) -> "Layout":
        """For a plant that has a model."""
        assert plant.tubes is not None
        grid = np.arange(ROWS * plant.tubes.panels).reshape(ROWS, -1)
        order = [
            np.concatenate([grid[:: -1 if step.upward else 1, step.panel - 1] for step in route])
            for route in plant.tubes.routes.values()
        ]
        return cls(plant.tubes, plant.receiver.width_m, plant.receiver.height_m, np.array(order))

    @property
    def panel(self) -> Ints:
        return self.order % self.tubes.panels + 1

    @property
    def y_m(self) -> Floats:
        return floats((1 - (self.order // self.tubes.panels + 0.5) / ROWS) * self.height_m)

    @property
    def places(self) -> tuple[Floats, Floats]:
        """Of the cells, flattened, as fractions of the width and the height."""
        return floats((self.panel.ravel() - 0.5) / self.tubes.panels), self.y_m.ravel() / self.height_m

    @property
    def map_shape(self) -> tuple[int, int]:
        return ROWS * _MAP_ROWS_PER_CELL, self.tubes.panels * self._across

    @property
    def map_places(self) -> tuple[Floats, Floats]:
        rows, columns = self.map_shape
        x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, 1 - (np.arange(rows) + 0.5) / rows)
        return x.ravel(), y.ravel()

    @property
    def _across(self) -> int:
        return max(1, min(self.tubes.tubes_per_panel, _MOST_MAP_COLUMNS // self.tubes.panels))

    def in_cells(self, maps: Floats) -> Floats:
        """Maps as (..., paths, cells, the map's values within the cell)."""
        blocks = maps.reshape(*maps.shape[:-2], ROWS, _MAP_ROWS_PER_CELL, self.tubes.panels, self._across)
        return np.swapaxes(blocks, -3, -2).reshape(*maps.shape[:-2], self.order.size, -1)[..., self.order, :]

    def as_maps(self, cells: Floats) -> Floats:
        """The other way round, with each cell's value all over it."""
        lead = cells.shape[:-2]
        grid = cells.reshape(*lead, -1)[..., np.argsort(self.order, axis=None)].reshape(*lead, ROWS, -1)
        return np.repeat(np.repeat(grid, _MAP_ROWS_PER_CELL, axis=-2), self._across, axis=-1)

    def bank(self, plant: Plant, absorptance: float, emittance: float) -> Bank:
        tubes = self.tubes
        pitch = self.width_m / (tubes.panels * tubes.tubes_per_panel * tubes.outer_diameter_m)
        return Bank(
            fluid=plant.loop.properties,
            tube=tubes.tube,
            tubes_per_panel=tubes.tubes_per_panel,
            section=cross_section(pitch, emittance),
            cell_m2=self.width_m * self.height_m / self.order.size,
            absorptance=absorptance,
            emittance=emittance,
        )
