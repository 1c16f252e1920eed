"""Replaying the real recordings through the code that `beaconsite replay` and the workers run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from beaconsite.calibration.files import Recording, read_recording
from beaconsite.offline.replay import replay, setup_of
from beaconsite.parsing.tables import Source
from beaconsite.sites.folder import read_site
from benchmarks.accuracy.document import SITES
from localization import Calibration, Layout, Locator, Options, Position, Survey
from proximity.pipeline import Setup

SEEDS = range(5)
MAP = Options("kfpf-map")


@dataclass(frozen=True)
class Case:
    site: str
    survey: bool
    target_m: float

    @property
    def name(self) -> str:
        return self.site if self.survey else f"{self.site}, no survey"


CASES = (
    Case("office", True, 1.40),
    Case("office", False, 2.40),
    Case("library", True, 1.60),
    Case("library", False, 1.70),
    Case("gimbal-3", False, 2.20),
    Case("gimbal-5", False, 1.65),
    Case("gimbal-7", False, 1.50),
    Case("mall", True, 6.70),
)


@dataclass(frozen=True)
class Score:
    """The horizontal error of every scan, and the shares on the right floor and within the accuracy radius."""

    errors: NDArray[np.float64]
    right_floor: float
    within_accuracy: float

    @property
    def mean(self) -> float:
        return float(self.errors.mean())


@dataclass(frozen=True)
class Trial:
    """A calibrated site and its walks."""

    setup: Setup
    recording: Recording

    @property
    def layout(self) -> Layout:
        return self.setup.locator.layout

    @property
    def calibration(self) -> Calibration:
        return self.setup.locator.calibration

    def with_model(self, layout: Layout, calibration: Calibration) -> "Trial":
        return replace(self, setup=replace(self.setup, locator=Locator(layout, calibration, MAP)))

    def with_readings(self, readings: Survey) -> "Trial":
        return replace(self, recording=replace(self.recording, readings=readings))

    def score(self, options: Options = MAP, seeds: Iterable[int] = SEEDS) -> Score:
        """A scan without a position gets its device's last one, or else the middle of a wrong floor."""
        setup = replace(self.setup, locator=Locator(self.layout, self.calibration, options))
        scored = []
        for seed in seeds:
            last: dict[str, Position] = {}
            for row in replay(setup, self.recording, seed).rows:
                if true := row.truth:
                    floor = self.layout.floors[true.floor]
                    nowhere = Position(row.time, -1, floor.width / 2, floor.depth / 2, 0.0, 0.0)
                    found = last[row.device] = row.step.position or last.get(row.device, nowhere)
                    error = math.hypot(found.x - true.x, found.y - true.y)
                    scored.append((error, found.floor == true.floor, error <= found.accuracy))
        errors, right_floor, within = np.array(scored).T
        return Score(errors, float(right_floor.mean()), float(within.mean()))


@cache
def load(case: Case) -> Trial:
    site = read_site(SITES / case.site, survey=case.survey)
    return Trial(setup_of(site), read_recording(Source.at(SITES / case.site / "walks.csv"), site.building))
