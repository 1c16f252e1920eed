"""The Kalman stage: each beacon's RSSI, smoothed for long while the phone stands and hardly at all while it walks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# How fast a beacon's level drifts, in dB² a second.
STANDING_DRIFT = 0.02  # people and doors change even a still phone's signal
STROLLING_DRIFT = 2.0  # the slowest movement worth telling from standing
WALKING_DRIFT = 45.0  # the fastest: a level smoothed with this does not lag a brisk walker

STAND_S = 60.0  # mean length of a stand
WALK_S = 30.0  # and of a walk
STANDING_ODDS = 6.0  # needed to count as half standing: lagging a walker costs more than jittering a stander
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


class _Beacon:
    """Three Kalman filters on a level that drifts at random: one each for standing, strolling and walking.

    This is plain arithmetic, because NumPy's overhead would be most of the cost for a dozen beacons.
    """

    __slots__ = ("age_s", "last_rssi", "p_stand", "p_stroll", "p_walk", "stand", "stroll", "walk", "walked_s")

    def __init__(self, rssi: float, noise: float) -> None:
        self.stand = self.stroll = self.walk = self.last_rssi = rssi
        self.p_stand = self.p_stroll = self.p_walk = noise
        self.age_s = self.walked_s = 0.0

    def predict(self, elapsed: float, stopped: float, started: float) -> None:
        """Mix into each of standing and strolling that share of the other, and let all three drift."""
        gap, p_gap = self.stroll - self.stand, self.p_stroll - self.p_stand
        self.stand += stopped * gap
        self.stroll -= started * gap
        self.p_stand += stopped * ((1.0 - stopped) * gap * gap + p_gap) + STANDING_DRIFT * elapsed
        self.p_stroll += started * ((1.0 - started) * gap * gap - p_gap) + STROLLING_DRIFT * elapsed
        self.p_walk += WALKING_DRIFT * elapsed

    def correct(self, rssi: float, noise: float) -> float:
        """Take in a measurement, and return its Student-t log-likelihood ratio of standing to strolling."""
        y_stand, y_stroll = rssi - self.stand, rssi - self.stroll  # y = z - x
        s_stand, s_stroll = self.p_stand + noise, self.p_stroll + noise  # S = P + R
        k_stand, k_stroll, k_walk = (
            self.p_stand / s_stand,
            self.p_stroll / s_stroll,
            self.p_walk / (self.p_walk + noise),
        )
        self.stand += k_stand * y_stand  # x = x + Ky
        self.stroll += k_stroll * y_stroll
        self.walk += k_walk * (rssi - self.walk)
        self.p_stand, self.p_stroll, self.p_walk = k_stand * noise, k_stroll * noise, k_walk * noise  # P = KR
        self.age_s = self.walked_s = 0.0
        misfit = (INNOVATION_TAILS + y_stroll * y_stroll / s_stroll) / (INNOVATION_TAILS + y_stand * y_stand / s_stand)
        return 0.5 * math.log(misfit ** (INNOVATION_TAILS + 1.0) * s_stroll / s_stand)

    def blend(self, moving: float) -> tuple[float, float]:
        """The mean and variance of a mixture of standing and walking."""
        gap = self.walk - self.stand
        return self.stand + moving * gap, self.p_stand + moving * (
            self.p_walk - self.p_stand + (1.0 - moving) * gap * gap
        )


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
        log_odds += self._correct(heard)
        odds = math.exp(min(max(log_odds, -20), 20))
        self._strolls, self.moving = 1 / (1 + odds), 1 / (1 + (odds / STANDING_ODDS) ** 2)

        rows = [(*each.blend(self.moving), each.age_s, index) for index, each in self._beacons.items()]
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
        walked = elapsed * self.moving
        for index, beacon in list(self._beacons.items()):
            beacon.age_s += elapsed
            beacon.walked_s += walked
            if beacon.age_s > STALE_S or beacon.walked_s > STALE_WALK_S:
                del self._beacons[index]
            else:
                beacon.predict(elapsed, stopped, started)

    def _correct(self, heard: dict[int, list[float]]) -> float:
        """Take in the readings, and return their log-likelihood ratio of standing to strolling."""
        noise, log_ratio, squares, pairs = max(self._noise, LEAST_NOISE), 0.0, 0.0, 0
        for index, readings in heard.items():
            count, beacon = len(readings), self._beacons.get(index)
            if beacon is None:
                beacon = self._beacons[index] = _Beacon(sum(readings) / count, noise / count)
            else:
                log_ratio += beacon.correct(sum(readings) / count, noise / count)
                squares += (readings[0] - beacon.last_rssi) ** 2
                pairs += 1
            beacon.last_rssi = readings[-1]
        # From one reading to the next the level barely moves, so their difference has twice the noise.
        self._noise_readings = min(self._noise_readings, NOISE_MEMORY_READINGS) + pairs
        self._noise += (squares / 2 - pairs * self._noise) / self._noise_readings
        return log_ratio
