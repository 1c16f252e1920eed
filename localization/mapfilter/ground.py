"""Where a phone can be: on its floor, and not in an obstacle or a wall."""

import math
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from localization.grid import Grid
from localization.layout import Layout
from localization.mapfilter.signal import Places

CELL_M, MOST_CELLS = 0.125, 8_000_000  # fine enough to keep a door open, at one byte a cell
STRIDE_CELLS = 2.5  # between the points at which a step is tested; walls are drawn at least this thick


class Ground:
    """Points are given as their floors, and a row of x with a row of y."""

    def __init__(self, layout: Layout) -> None:
        sides = [(floor.width, floor.depth) for floor in layout.floors]
        self._sides = np.array(sides, dtype=np.float32).reshape(-1, 2).T
        self._grid = Grid.covering(layout.floors, CELL_M, MOST_CELLS)
        self.has_solids = any(floor.obstacles or floor.walls for floor in layout.floors)
        self._solid = _draw_solids(layout, self._grid)

    def clip(self, floor: NDArray[np.intp], xy: NDArray[np.floating]) -> NDArray[np.floating]:
        """The nearest points within the edges of their floors."""
        sides = self._sides if self._sides.shape[1] == 1 else self._sides.take(floor, axis=1)
        return np.minimum(np.maximum(xy, 0), sides)

    def solid(self, floor: NDArray[np.intp], xy: NDArray[np.floating]) -> NDArray[np.bool_]:
        return self._solid.take(self._grid.cells(floor, xy))

    def passable(self, floor: NDArray[np.intp], start: NDArray, step: NDArray, straight: bool) -> NDArray[np.bool_]:
        """Which steps end on open ground, and if they are `straight`, meet nothing solid on the way."""
        wanted = start + step
        end = self.clip(floor, wanted)
        within = end == wanted
        on_floor = within[0] & within[1]
        if not self.has_solids:
            return on_floor
        if not straight:
            return on_floor & ~self.solid(floor, end)
        squares = step * step
        count = int(math.sqrt((squares[0] + squares[1]).max()) / (STRIDE_CELLS * self._grid.cell_m)) + 1
        points = _shares(count) @ np.array([start, end]).transpose(1, 0, 2)
        return on_floor & ~np.logical_or.reduce(self.solid(floor, points))

    def nearest_open(self, floor: int, x: float, y: float, particles: Places) -> tuple[float, float]:
        """The point itself, or the nearest particle if it is in something solid, as a split cloud's mean can be."""
        if not (self.has_solids and self._solid[self._grid.cell(floor, x, y)]):
            return x, y
        apart = np.where(particles.floor == floor, (particles.xy[0] - x) ** 2 + (particles.xy[1] - y) ** 2, np.inf)
        x, y = particles.xy[:, apart.argmin()].tolist()
        return x, y


@cache
def _shares(count: int) -> NDArray[np.float32]:
    """The weights of a step's start and end, a row for each of so many points along it."""
    along = np.arange(1, count + 1, dtype=np.float32) / count
    return np.column_stack([1 - along, along])


def _draw_solids(layout: Layout, grid: Grid) -> NDArray[np.bool_]:
    solid = np.zeros(grid.size, dtype=bool)
    # Any point within half a stride of a wall lies in a cell whose centre is within this of the wall.
    half_wall = (STRIDE_CELLS / 2 + math.sqrt(0.5)) * grid.cell_m
    for index, floor in enumerate(layout.floors):
        cells = solid[grid.on_floor(index)].reshape(grid.shape[index])
        shapes: list[BaseGeometry] = [shapely.LineString(wall).buffer(half_wall) for wall in floor.walls]
        for outline in floor.obstacles:
            # An obstacle thinner than a wall is widened to one; the rest keep their outline.
            shape = shapely.make_valid(shapely.Polygon(outline))
            shapes += [shape, (shape - shape.buffer(-half_wall).buffer(2 * half_wall)).buffer(half_wall)]
        for shape in shapes:
            if not shape.is_empty:
                x0, y0, x1, y1 = np.maximum(np.array(shape.bounds) / grid.cell_m, 0).astype(int)
                window = cells[x0 : x1 + 1, y0 : y1 + 1]
                column, row = np.indices(window.shape) + 0.5
                window |= shapely.contains_xy(shape, (x0 + column) * grid.cell_m, (y0 + row) * grid.cell_m)
    return solid
