"""The Kalman stage: each beacon's RSSI, smoothed for long while the phone stands and hardly at all while it walks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# How fast a beacon's level drifts, in dB² a second.
STANDING_DRIFT = 0.02  # people and doors change even a still phone's signal
STROLLING_DRIFT = 2.0  # the slowest movement worth telling from standing
WALKING_DRIFT = 30.0  # the fastest: a level smoothed with this does not lag a brisk walker

STAND_S = 60.0  # mean length of a stand
WALK_S = 30.0  # and of a walk
STANDING_ODDS = 3.5  # needed to count as half standing: lagging a walker costs more than jittering a stander
INNOVATION_TAILS = 20.0  # degrees of freedom: one deep fade is not a walk
USUAL_NOISE = 25.0  # dB² of one reading, until the phone has shown its own
USUAL_NOISE_READINGS = 10.0  # the weight of that guess
NOISE_MEMORY_READINGS = 300.0  # follows a phone from the hand into a pocket
LEAST_NOISE = 4.0  # dB²: rounding and slow fading remain even where readings repeat exactly
STALE_WALK_S = 5.0  # of walking, after which a beacon's last level says nothing
STALE_S = 30.0  # and of any silence
MOST_BEACONS = 20  # bounds the cost; fainter ones add almost nothing


@dataclass(frozen=True, slots=True)
class Levels:
    """The beacons heard lately, each with its smoothed RSSI, the variance of that, and the seconds since."""

    beacons: NDArray[np.intp]
    rssi: NDArray[np.float32]
    variance: NDArray[np.float32]
    age: NDArray[np.float32]


@dataclass(slots=True)
class _Level:
    """A Kalman filter on a level that drifts at random."""

    rssi: float
    variance: float

    def correct(self, rssi: float, noise: float) -> float:
        """Take in a measurement, and return its Student-t density, up to a constant."""
        innovation, total = rssi - self.rssi, self.variance + noise
        gain = self.variance / total
        self.rssi += gain * innovation
        self.variance = gain * noise
        return (1 + innovation * innovation / (INNOVATION_TAILS * total)) ** (
            -0.5 * INNOVATION_TAILS - 0.5
        ) / total**0.5

    def mixed(self, other: "_Level", share: float) -> tuple[float, float]:
        """The mean and variance of a mixture in which `other` has this share."""
        gap = other.rssi - self.rssi
        return self.rssi + share * gap, self.variance + share * (
            other.variance - self.variance + (1 - share) * gap * gap
        )


@dataclass(slots=True)
class _Beacon:
    standing: _Level
    strolling: _Level
    walking: _Level
    last_rssi: float
    age_s: float = 0.0
    walked_s: float = 0.0


class Smoother:
    """An interacting multiple model filter tells standing from strolling, with one mode for all of a phone's beacons.

    `moving` runs from 0 to 1, and blends each beacon's standing level with its walking level.
    """

    def __init__(self) -> None:
        self.moving = 1.0
        self._strolls = 0.5  # the probability
        self._beacons: dict[int, _Beacon] = {}
        self._noise, self._noise_readings = USUAL_NOISE, USUAL_NOISE_READINGS

    def update(self, elapsed: float, heard: dict[int, list[float]]) -> Levels:
        """Take each beacon's readings, `elapsed` seconds (above 0) after the last."""
        self._predict(elapsed)
        log_odds = math.log((1 - self._strolls) / self._strolls)
        log_odds += sum(self._correct(beacon, readings) for beacon, readings in heard.items())
        odds = math.exp(min(max(log_odds, -20), 20))
        self._strolls, self.moving = 1 / (1 + odds), 1 / (1 + (odds / STANDING_ODDS) ** 2)

        rows = [(*b.standing.mixed(b.walking, self.moving), b.age_s, index) for index, b in self._beacons.items()]
        if len(rows) > MOST_BEACONS:
            rows = sorted(rows, key=lambda row: row[2] - row[0])[:MOST_BEACONS]
        rssi, variance, age, beacons = np.array(rows, dtype=np.float32).T
        return Levels(beacons.astype(np.intp), rssi, variance, age)

    def _predict(self, elapsed: float) -> None:
        settled = -math.expm1(-elapsed * (1 / STAND_S + 1 / WALK_S)) / (STAND_S + WALK_S)
        starts, stops = (1 - self._strolls) * settled * WALK_S, self._strolls * settled * STAND_S
        self._strolls += starts - stops
        # Of each mode's probability, the share that was in the other mode until now.
        stopped, started = stops / (1 - self._strolls), starts / self._strolls
        for index, beacon in list(self._beacons.items()):
            beacon.age_s += elapsed
            beacon.walked_s += elapsed * self.moving
            if beacon.age_s > STALE_S or beacon.walked_s > STALE_WALK_S:
                del self._beacons[index]
                continue
            standing, strolling = beacon.standing, beacon.strolling
            mixtures = standing.mixed(strolling, stopped), strolling.mixed(standing, started)
            (standing.rssi, standing.variance), (strolling.rssi, strolling.variance) = mixtures
            standing.variance += STANDING_DRIFT * elapsed
            strolling.variance += STROLLING_DRIFT * elapsed
            beacon.walking.variance += WALKING_DRIFT * elapsed

    def _correct(self, index: int, readings: list[float]) -> float:
        """Take in one beacon's readings, and return their log-likelihood ratio of standing to strolling."""
        rssi, noise = sum(readings) / len(readings), max(self._noise, LEAST_NOISE) / len(readings)
        beacon = self._beacons.get(index)
        if beacon is None:
            self._beacons[index] = _Beacon(_Level(rssi, noise), _Level(rssi, noise), _Level(rssi, noise), readings[-1])
            return 0.0
        # From one reading to the next the level barely moves, so their difference has twice the noise.
        self._noise_readings = min(self._noise_readings + 1, NOISE_MEMORY_READINGS)
        self._noise += ((readings[0] - beacon.last_rssi) ** 2 / 2 - self._noise) / self._noise_readings
        beacon.last_rssi, beacon.age_s, beacon.walked_s = readings[-1], 0.0, 0.0
        beacon.walking.correct(rssi, noise)
        return math.log(beacon.standing.correct(rssi, noise) / beacon.strolling.correct(rssi, noise))
