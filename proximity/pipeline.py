"""The one path from a phone's scans to its positions, ranges and zone changes, live and offline alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from localization.locator import Locator
from localization.position import Position
from localization.readings import Scan
from proximity.fences import Crossing, Fence, Stay, Watch
from proximity.options import RangeOptions
from proximity.plausibility import Repeats, is_extreme
from proximity.ranges import Proximity, Ranger
from proximity.zones import Evidence


@dataclass(frozen=True)
class Setup:
    """What all the phones of a venue share."""

    locator: Locator
    range_options: RangeOptions
    fences: Mapping[int, Fence] = field(default_factory=dict)


@dataclass(frozen=True)
class Memory:
    """The part of a phone's state that is stored. Filters are rebuilt from it."""

    position: Position | None = None
    proximity: Sequence[Proximity] = ()
    stays: Mapping[int, Stay] = field(default_factory=dict)
    repeats: Repeats = field(default_factory=Repeats)


@dataclass(frozen=True)
class Step:
    """The outcome of one scan. One that is not `plausible` moves no fence, and its position is vague."""

    position: Position | None
    proximity: list[Proximity]
    crossings: list[Crossing]
    plausible: bool


class Phone:
    def __init__(self, setup: Setup, rng: np.random.Generator, memory: Memory | None = None) -> None:
        memory = memory or Memory()
        self.setup = setup
        self.watch = Watch(setup.fences, memory.stays)
        self._tracker = setup.locator.start(rng, memory.position)
        self._ranger = Ranger(setup.locator.calibration, setup.range_options, memory.proximity)
        self._position, self._proximity, self._repeats = memory.position, memory.proximity, memory.repeats

    def hear(self, scan: Scan, grace_seconds: float = 0) -> Step:
        """Take the next scan. The grace forgives that much more silence before it."""
        crossings = self.watch.wait(scan.time, grace_seconds)
        extreme = is_extreme(scan)
        plausible = not (self._repeats.is_frozen(scan) or extreme)

        # Placeholder values would mislead the filters long after they stop.
        heard = [] if extreme else self._ranger.update(scan)
        self._proximity = self._ranger.current(scan.time)
        position = self._position if extreme and self._position else self._tracker.update(scan)

        if plausible:
            crossings += self.watch.update(Evidence(scan.time, position, {p.beacon: p for p in self._proximity}))
        elif position:
            floor = self.setup.locator.layout.floors[position.floor]
            anywhere_m = math.hypot(floor.width, floor.depth) / 2
            position = replace(position, time=scan.time, accuracy=max(position.accuracy, anywhere_m))
        self._position = position or self._position
        return Step(position, heard, crossings, plausible)

    @property
    def memory(self) -> Memory:
        return Memory(self._position, self._proximity, self.watch.stays, self._repeats)
