"""One phone's filter."""

import math

import numpy as np
from numpy.typing import NDArray

from localization.mapfilter.cloud import Cloud
from localization.mapfilter.floors import FloorChoice
from localization.mapfilter.handset import HandsetModel
from localization.mapfilter.signal import Places
from localization.mapfilter.smoother import Smoother
from localization.mapfilter.venue import VenueModel
from localization.options import Options
from localization.particles import mean_and_radius, normalize, systematic_resample
from localization.position import Position
from localization.readings import Scan

ELAPSED_S = (0.05, 3600.0)  # scans with equal times still count for a little, and an hour is as good as for ever
NOVELTY_S = 1.4  # of walking, after which the map's error at the phone is a new draw
MOST_NOVEL_S = 2.0  # one scan is one look, however long the gap before it
LEAST_MOVING = 0.03  # even a standing phone sways, and its particles must keep exploring
HEARING_WEIGHT = 0.7  # which beacons are heard overlaps with how loud they are, so it counts for less than in full
HEARING_MEMORY_S = 1.0  # for how long having heard a beacon counts
FEW_SHARE, FEW_MARGIN = 0.6, 4.0  # of the beacons in a survey's scan, and so many fewer still: more than chance loses
COUNT_LEARNING = 0.2  # of each scan's count, so that one poor scan changes nothing
WALKING_DOUBT = 0.005  # a second: the chance that the cloud has lost the phone, or that it took the stairs
STANDING_DOUBT = 0.1  # a second: a stand's smoothed RSSI holds all its evidence, so the cloud can let go of it
LOST_S = 30.0  # after a gap this long the phone is more likely to be somewhere new than near where it was
SCOUT_EVERY = 20  # at least one particle in so many is drawn afresh at each scan
RADIUS_SCALE = 0.58  # of the spread that one beacon leaves, fitted so that the radius holds 68% on the recordings
SHARED_ERROR = 0.3  # the correlation of beacons' errors, by which a cloud is too sure of itself when it hears many
MODEL_ERROR_M = 0.65  # mostly the bearer's own body, which does not show in the cloud's spread


class MapTracker:
    """Smoothed RSSI repeats itself, and so does the map's error at one place. So each scan's evidence counts in full
    towards the position that is reported, but the cloud keeps only the part that is new: none while the phone stands.
    """

    def __init__(self, venue: VenueModel, options: Options, rng: np.random.Generator, last: Position | None) -> None:
        self._venue, self._rng, self._count = venue, rng, options.particles
        self._smoother, self._handset = Smoother(), HandsetModel(venue.surveyed)
        self._cloud = Cloud(venue.ground, options.particles, options.dimensions, rng)
        self._time, self._choice = -math.inf, FloorChoice(0)
        self._shortfall = 0.0
        if last is not None and self._cloud.gather(last):
            self._time, self._choice = last.time, FloorChoice(last.floor)

    def update(self, scan: Scan) -> Position | None:
        signal = self._venue.signal
        heard = scan.by_beacon
        if not self._venue.usable.issuperset(heard):
            heard = {beacon: readings for beacon, readings in heard.items() if beacon in self._venue.usable}
        if not heard:
            return None
        elapsed = min(max(scan.time - self._time, ELAPSED_S[0]), ELAPSED_S[1])
        self._time = scan.time
        levels = self._smoother.update(elapsed, heard)
        walked = elapsed * max(self._smoother.moving, LEAST_MOVING)
        doubt = -math.expm1(-WALKING_DOUBT * walked - STANDING_DOUBT * (elapsed - walked) - (elapsed / LOST_S) ** 2)
        if doubt < 1:
            self._cloud.move(walked)
        loudest = max(zip(map(max, heard.values()), heard, strict=True))[1]
        scouts, log_odds = self._send_scouts(doubt, list(heard), loudest)
        counted = self._hears_as_surveyed(len(heard), self._venue.usual_count[loudest])

        places = signal.places(*self._cloud.coordinates())
        few, among_few = signal.distinct(places)
        expected = signal.expect(levels.beacons, few, counted)
        fit = self._handset.fit(levels, expected)
        evidence = fit.log_likelihood + self._venue.plausibility(few.cell, len(heard) if counted else None)
        evidence += (HEARING_WEIGHT * np.exp(levels.age / -HEARING_MEMORY_S)) @ expected.log_share
        evidence = evidence.take(among_few)

        novelty = -math.expm1(-min(walked, MOST_NOVEL_S) / NOVELTY_S)
        kept = novelty * evidence
        kept[scouts] += log_odds
        evidence[scouts] += log_odds
        weights = normalize(evidence)
        self._handset.learn(fit, np.bincount(among_few, weights), novelty, elapsed)
        # A cloud that was just drawn afresh has the spread that it shows, however few beacons it rests on.
        radius_scale = max(RADIUS_SCALE * math.sqrt(1 + SHARED_ERROR * (len(levels.beacons) - 1)), doubt)
        position = self._summarize(places, weights, elapsed, radius_scale)
        self._cloud.keep(systematic_resample(np.exp(kept - kept.max()), self._rng))
        return position

    def _hears_as_surveyed(self, count: int, usual: float) -> bool:
        """False for a phone that reports only its strongest beacons.

        By the survey's counts, it would belong in whichever corner of the venue hears least.
        """
        self._shortfall += COUNT_LEARNING * (FEW_SHARE * usual - count - self._shortfall)
        return self._shortfall < FEW_MARGIN

    def _send_scouts(self, doubt: float, beacons: list[int], loudest: int) -> tuple[slice, float]:
        """Redraw some particles from the scan alone. Returns which, and the log weight that makes their sum `doubt`.

        Half go to where the loudest beacon is heard. That one may have been moved, so the rest follow another.
        """
        every = min(int(1 / doubt), SCOUT_EVERY)
        first = int(self._rng.random() * every)
        for start, beacon in (first, loudest), (first + every, beacons[int(self._rng.random() * len(beacons))]):
            count = len(range(start, self._count, 2 * every))
            self._cloud.place(slice(start, None, 2 * every), self._venue.places_hearing(beacon, count, self._rng))
        return slice(first, None, every), math.log(doubt * (every - 1) / (1 - doubt)) if every > 1 else 0.0

    def _summarize(
        self, places: Places, weights: NDArray[np.floating], elapsed: float, radius_scale: float
    ) -> Position:
        if self._venue.floor_count > 1:
            by_floor = np.bincount(places.floor, weights, self._venue.floor_count)
            self._choice.update(by_floor, elapsed, self._smoother.moving)
            weights = weights * (places.floor == self._choice.floor) / by_floor.item(self._choice.floor)
        (x, y), spread = mean_and_radius(places.xy, weights)
        x, y = self._venue.ground.nearest_open(self._choice.floor, x, y, places)
        z = places.z if isinstance(places.z, float) else float(places.z @ weights)
        return Position(self._time, self._choice.floor, x, y, z, math.hypot(radius_scale * spread, MODEL_ERROR_M))
