"""A simulated person, who walks from place to place and lingers at each."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from localization.layout import Layout, Point
from localization.simulator.routes import routes_on

SPEEDS_M_PER_S = (0.6, 1.3)  # from browsing to walking with a purpose
STAYS_S = (2.0, 25.0)  # from a glance to choosing something from a shelf
STAIRS_S = 6.0  # spent at the stairs on each of the two floors
FLOOR_CHANGE_SHARE = 0.15  # of the goals that a walker picks, so that most stay a few minutes on a floor


@dataclass
class _Leg:
    """Walk straight to a point of a floor, then stay."""

    floor: int
    point: Point
    stay_s: float = 0.0


class Walker:
    """Picks its own goals, unless given one. Without `stairs`, it changes floor only when sent to another."""

    def __init__(
        self, layout: Layout, rng: np.random.Generator, floor: int | None = None, stairs: Sequence[Point] = ()
    ) -> None:
        self._routes = [routes_on(each) for each in layout.floors]
        self._rng, self._stairs = rng, stairs
        self._speed = rng.uniform(*SPEEDS_M_PER_S)
        self._floor = int(rng.integers(len(layout.floors))) if floor is None else floor
        self._point = self._routes[self._floor].anywhere(rng)
        self._legs: deque[_Leg] = deque()

    def go_to(self, floor: int, x: float, y: float, stay_s: float) -> None:
        """Drop the present goal, head for the walkable point nearest to this one, and stay there."""
        self._legs.clear()
        start = self._point
        if floor != self._floor:
            stairs = min(self._stairs, key=lambda point: math.dist(point, self._point), default=start)
            self._add_way(self._floor, start, stairs, STAIRS_S)
            start = self._routes[floor].nearest(*stairs)
            self._legs.append(_Leg(floor, start, STAIRS_S))
        self._add_way(floor, start, (x, y), stay_s)

    def advance(self, seconds: float) -> tuple[int, float, float]:
        """Let time pass, and return the floor, x and y."""
        while seconds > 0:
            if not self._legs:
                self._pick_goal()
            seconds = self._follow(self._legs[0], seconds)
        return self._floor, *self._point

    def _follow(self, leg: _Leg, seconds: float) -> float:
        """Spend time on a leg, and return what is left over."""
        if leg.floor != self._floor:
            self._floor, self._point = leg.floor, leg.point
        walk_s = math.dist(self._point, leg.point) / self._speed
        if walk_s > seconds:
            (x, y), share = self._point, seconds / walk_s
            self._point = x + share * (leg.point[0] - x), y + share * (leg.point[1] - y)
            return 0.0
        self._point = leg.point
        leg.stay_s -= seconds - walk_s
        if leg.stay_s > 0:
            return 0.0
        self._legs.popleft()
        return -leg.stay_s

    def _pick_goal(self) -> None:
        floor = self._floor
        if len(self._stairs) and len(self._routes) > 1 and self._rng.random() < FLOOR_CHANGE_SHARE:
            floor = (floor + int(self._rng.integers(1, len(self._routes)))) % len(self._routes)
        self.go_to(floor, *self._routes[floor].anywhere(self._rng), self._rng.uniform(*STAYS_S))

    def _add_way(self, floor: int, start: Point, goal: Point, stay_s: float) -> None:
        routes = self._routes[floor]
        self._legs.extend(_Leg(floor, point) for point in routes.between(start, routes.nearest(*goal)))
        self._legs[-1].stay_s = stay_s
