"""How well RSSI fits each place, allowing for how this phone reads: rssi = expected + offset + gain × contrast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from localization.mapfilter.signal import Expectation
from localization.mapfilter.smoother import Levels

TAILS = 16.0  # degrees of freedom of the Student-t likelihood
SKEW = 0.2  # a body can take 15 dB off a beacon but nothing adds as much, so too loud counts more than too faint
PIVOT_DBM = -75.0  # a beacon a few metres away; contrast is the expected RSSI above this
OFFSET_DB = 10.0  # between phones, and between makes of beacon
OFFSET_JITTER_DB = 2.0  # from scan to scan, as the phone is turned
OFFSET_DRIFT = 0.05  # dB² a second, as it changes hands
SURPRISE = 2.0  # standard deviations of change in the offset, beyond which it is learned afresh
GAIN_SURVEYED = 0.1  # how far phones' scales differ from the one that surveyed the venue
GAIN_UNSURVEYED = 0.5  # exponents in real buildings run from 1.3 to 3.5, about the default of 2
GAIN_JITTER = 0.05  # from one part of a building to another
GAINS = (-0.6, 1.2)  # flat or wild readings must not teach the filter that RSSI means nothing


@dataclass(frozen=True, slots=True)
class Fit:
    """For each place, the log-likelihood, and rows for the changes of offset and gain that fit best there.

    `precision` is the a, b and c of their posterior precision matrix [[a, b], [b, c]].
    """

    log_likelihood: NDArray[np.float32]
    shift: NDArray[np.float32]
    precision: tuple[float, NDArray[np.float32], NDArray[np.float32]]


class HandsetModel:
    """A Kalman estimate of one phone's offset and gain. What is still uncertain is integrated out at each place."""

    def __init__(self, surveyed: bool) -> None:
        self._mean = [0.0, 0.0]
        self._variance = [OFFSET_DB**2, (GAIN_SURVEYED if surveyed else GAIN_UNSURVEYED) ** 2]

    def fit(self, levels: Levels, expected: Expectation) -> Fit:
        offset_variance, gain_variance = self._scan_variance()
        weight = 1 / (expected.variance + levels.variance)
        contrast = expected.rssi - PIVOT_DBM
        miss = (levels.rssi - (PIVOT_DBM + self._mean[0]))[:, None] - (1 + self._mean[1]) * contrast

        # The normal equations [[a, b], [b, c]] · [offset, gain] = [u, v], solved for all places at once.
        a = sum(weight.tolist()) + 1 / offset_variance
        b, c = weight.dot(contrast), weight.dot(contrast * contrast) + 1 / gain_variance
        u, v = weight.dot(miss), weight.dot(contrast * miss)
        determinant = a * c - b * b
        gain = (a * v - b * u) / determinant
        offset = (u - b * gain) / a

        miss -= offset
        miss -= gain * contrast
        miss += SKEW * np.abs(miss)
        miss *= miss
        miss *= (weight / TAILS)[:, None]
        miss += 1
        cost = (TAILS + 1) * np.add.reduce(np.log(miss, out=miss)) + np.log(determinant)
        cost += offset * offset / offset_variance + gain * gain / gain_variance
        return Fit(-0.5 * cost, np.array([offset, gain]), (a, b, c))

    def learn(self, fit: Fit, weights: NDArray, novelty: float, elapsed: float) -> None:
        """Move towards what the likely places say, as far as this scan is news."""
        weights = weights.astype(np.float32)
        shifts, squares = fit.shift.dot(weights).tolist(), (fit.shift * fit.shift).dot(weights).tolist()
        best = weights.argmax()
        a, b, c = fit.precision[0], fit.precision[1].item(best), fit.precision[2].item(best)
        for index, (before, cofactor) in enumerate(zip(self._scan_variance(), (c, a), strict=True)):
            shift, share = shifts[index], self._variance[index] / before
            after = cofactor / (a * c - b * b) + squares[index] - shift**2
            self._mean[index] += novelty * share * shift
            self._variance[index] -= novelty * share**2 * max(before - after, 0.0)
        unexpected = max(shifts[0] ** 2 - SURPRISE**2 * self._scan_variance()[0], 0.0)
        self._variance[0] = min(self._variance[0] + OFFSET_DRIFT * elapsed + unexpected, OFFSET_DB**2)
        self._mean[1] = min(max(self._mean[1], GAINS[0]), GAINS[1])

    def _scan_variance(self) -> tuple[float, float]:
        return self._variance[0] + OFFSET_JITTER_DB**2, self._variance[1] + GAIN_JITTER**2
