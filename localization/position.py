"""What an estimator gives, and the shape that every estimator has."""

from dataclasses import dataclass
from typing import Protocol

from localization.readings import Scan

ACCURACY_SHARE = 0.68  # of true positions, that the accuracy radius is meant to hold


@dataclass(frozen=True)
class Position:
    """Metres on the floor with index `floor`. `accuracy` is the radius that holds the true position 68% of the time."""

    time: float
    floor: int
    x: float
    y: float
    z: float
    accuracy: float


class Tracker(Protocol):
    """Follows one phone."""

    def update(self, scan: Scan) -> Position | None:
        """Take the next scan, whose time is not before the last one's. None if it says nothing about place."""
