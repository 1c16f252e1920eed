"""Numbering the square cells that cover a venue's floors."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from localization.layout import Floor


class Grid:
    """`shape` has a row of (columns, rows) per floor. Cells are numbered by floor, then column, then row."""

    def __init__(self, shape: NDArray[np.intp], cell_m: float) -> None:
        self.shape, self.cell_m = shape, cell_m
        self.starts = np.concatenate([[0], np.cumsum(shape.prod(axis=1))]).astype(np.intp)
        self.size = int(self.starts[-1])
        self.rows = np.ascontiguousarray(shape[:, 1])

    @classmethod
    def covering(cls, floors: Sequence[Floor], finest_m: float, most_cells: int) -> "Grid":
        """The finest grid that has no more than about `most_cells`. The far edges of a floor are inside it."""
        sides = np.array([(floor.width, floor.depth) for floor in floors], dtype=np.float64).reshape(-1, 2)
        cell_m = max(finest_m, math.sqrt(sides.prod(axis=1).sum() / most_cells))
        return cls((sides / cell_m + 0.01).astype(np.intp) + 1, cell_m)

    def cells(self, floor: NDArray[np.intp], xy: NDArray[np.floating]) -> NDArray[np.intp]:
        """The cell of each point. `xy` is a row of x and a row of y, which must lie on their floors."""
        steps = (xy * (1 / self.cell_m)).astype(np.int32)
        return self.starts.take(floor) + steps[0] * self.rows.take(floor) + steps[1]

    def cell(self, floor: int, x: float, y: float) -> int:
        return self.starts.item(floor) + int(x / self.cell_m) * self.rows.item(floor) + int(y / self.cell_m)

    def centres(self, floor: int) -> NDArray[np.float64]:
        """The x and y of a floor's cells, a row for each cell."""
        return (np.indices(self.shape[floor]).reshape(2, -1).T + 0.5) * self.cell_m

    def on_floor(self, floor: int) -> slice:
        return slice(self.starts[floor], self.starts[floor + 1])
