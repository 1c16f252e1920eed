"""The way in to every position algorithm."""

import numpy as np

from localization.calibration import Calibration
from localization.centroid import CentroidTracker
from localization.distancefilter import DistanceTracker
from localization.layout import Layout
from localization.options import Options
from localization.position import Position, Tracker

__all__ = ["Locator", "Tracker"]


class Locator:
    """What all the phones of a venue share. Build it once, and start a tracker for each phone."""

    def __init__(self, layout: Layout, calibration: Calibration, options: Options) -> None:
        self.layout, self.calibration, self.options = layout, calibration, options

    @property
    def can_locate(self) -> bool:
        """False when the algorithm has nothing to work from, so that every update gives None."""
        return bool(self.layout.floors) and bool(self.layout.placed.any())

    def start(self, rng: np.random.Generator, last: Position | None = None) -> Tracker:
        """A tracker for one phone, which resumes around `last` if that is given."""
        if last is not None and not 0 <= last.floor < len(self.layout.floors):
            last = None
        if self.options.algorithm == "centroid":
            return CentroidTracker(self.layout, last)
        return DistanceTracker(self.layout, self.calibration, self.options, rng, last)
