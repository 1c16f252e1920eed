"""Which floor to report, from the cloud's weight on each."""

import math

from numpy.typing import NDArray

SWITCH_NATS = 2.5  # the lead that another floor needs over the present one: an atrium gives less by chance
STANDING_NATS = 4.0  # more while the phone stands, since a ride in a lift changes its readings as a walk does
RETURN_NATS = 5.0  # more after each switch, since nobody takes the stairs twice in a moment
RETURN_S = 30.0  # over which that wears off
FORGET_S = 30.0  # after this silence the last floor has no claim
LEAST_WEIGHT = 1e-30  # stands for a floor that has no particles


class FloorChoice:
    def __init__(self, floor: int) -> None:
        self.floor = floor
        self._return_nats = 0.0

    def update(self, weights: NDArray, elapsed: float, moving: float) -> None:
        """Take each floor's weight, `elapsed` seconds after the last. `moving` is 0 for standing and 1 for walking."""
        self._return_nats *= math.exp(-elapsed / RETURN_S)
        best = int(weights.argmax())
        lead = math.log(weights[best] / max(weights[self.floor], LEAST_WEIGHT))
        if elapsed >= FORGET_S:
            self.floor = best
        elif lead > SWITCH_NATS + STANDING_NATS * (1 - moving) + self._return_nats:
            self.floor = best
            self._return_nats = min(self._return_nats, RETURN_NATS) + RETURN_NATS
