"""Shortest ways across a floor, round its obstacles and walls."""

from functools import lru_cache

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from localization.layout import Floor, Point

CLEARANCE_M = 0.25  # half a body's width
ROUNDING_M = 0.01  # lets a way run along the very edge of the walkable ground


class Routes:
    """A shortest way bends only at corners, so the ways between all corners are worked out once."""

    def __init__(self, floor: Floor) -> None:
        solid = [shapely.make_valid(shapely.Polygon(outline)) for outline in floor.obstacles]
        solid += [shapely.LineString(wall) for wall in floor.walls]
        whole = shapely.box(0, 0, floor.width, floor.depth)
        blocked = shapely.union_all([*solid, whole.boundary]).buffer(
            CLEARANCE_M, cap_style="square", join_style="mitre"
        )
        # Walkers keep to the largest connected part, so every place has a way to every other.
        self._ground = max(shapely.get_parts(whole - blocked), key=lambda part: part.area)
        if self._ground.is_empty:
            self._ground = whole
        self._passable = self._ground.buffer(ROUNDING_M, join_style="mitre")
        shapely.prepare(self._passable)
        self._corners = np.unique(shapely.get_coordinates(self._ground), axis=0)
        sight = np.array([self._sight(corner) for corner in self._corners])
        self._length, self._previous = shortest_path(sight, directed=False, return_predecessors=True)

    def nearest(self, x: float, y: float) -> Point:
        """The walkable point nearest to the given one."""
        line = shapely.shortest_line(self._ground, shapely.Point(x, y))
        near_x, near_y = shapely.get_coordinates(line)[0].tolist()
        return near_x, near_y

    def anywhere(self, rng: np.random.Generator) -> Point:
        """A walkable point, all being equally likely."""
        while True:
            x, y = rng.uniform(self._ground.bounds[:2], self._ground.bounds[2:]).tolist()
            if shapely.contains_xy(self._ground, x, y):
                return x, y

    def between(self, start: Point, goal: Point) -> list[Point]:
        """The points to head for in turn, ending with the goal. Both ends must be walkable."""
        if start == goal or self._passable.covers(shapely.LineString([start, goal])):
            return [goal]
        total = self._sight(start)[:, None] + self._length + self._sight(goal)
        first, last = np.unravel_index(total.argmin(), total.shape)
        way = [first]
        while way[-1] != last:
            way.append(self._previous[last, way[-1]])
        return [*((x, y) for x, y in self._corners[way].tolist()), goal]

    def _sight(self, point: Point) -> np.ndarray:
        """The distance to each corner, or infinity where something is in the way."""
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(np.asarray(point), self._corners), axis=1))
        return np.where(shapely.covers(self._passable, lines), shapely.length(lines), np.inf)


@lru_cache(maxsize=32)
def routes_on(floor: Floor) -> Routes:
    """Shared between walkers."""
    return Routes(floor)
