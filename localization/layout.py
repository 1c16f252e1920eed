"""A building as the estimators see it: floors and beacons by index, without names."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Path = tuple[Point, ...]

NO_FLOOR = -1


@dataclass(frozen=True)
class Floor:
    """Lengths are metres, from the bottom-left corner. Obstacles are polygons and walls are polylines."""

    width: float
    depth: float
    level: int = 0
    height: float | None = None
    obstacles: tuple[Path, ...] = ()
    walls: tuple[Path, ...] = ()


@dataclass(frozen=True, eq=False)
class Layout:
    """Row i of both arrays is beacon i.

    A beacon whose place is unknown has NO_FLOOR and NaN. A NaN z alone is a usual mounting height.
    """

    floors: tuple[Floor, ...]
    beacon_floor: NDArray[np.intp]
    beacon_xyz: NDArray[np.float64]
