"""`centroid`: the mean of the beacons' places, weighted by received power."""

from collections import deque

import numpy as np

from localization.floorvote import FloorVote
from localization.layout import PHONE_HEIGHT_M, Layout
from localization.particles import mean_and_radius
from localization.position import Position
from localization.readings import Scan

WINDOW_S = 3.0  # averages fading, and lags a walker by about a metre
WINDOW_SCANS = 10  # bounds the work for a phone that sends many scans a second
RADIUS_PER_SPREAD = 0.5  # the error is about half the spread of the beacons that are averaged
MIN_RADIUS_M = 1.5  # one loud beacon has no spread, yet does not pin the phone to itself


class CentroidTracker:
    """Needs no calibration, and never leaves the hull of the beacons."""

    def __init__(self, layout: Layout, last: Position | None) -> None:
        self._layout = layout
        self._vote = FloorVote(layout, last)
        self._recent: deque[Scan] = deque(maxlen=WINDOW_SCANS)

    def update(self, scan: Scan) -> Position | None:
        if not self._layout.placed[scan.beacons].any():
            return None
        self._recent.append(scan)
        while scan.time - self._recent[0].time >= WINDOW_S:
            self._recent.popleft()
        beacons = np.concatenate([recent.beacons for recent in self._recent])
        rssi = np.concatenate([recent.rssi for recent in self._recent])
        heard = self._vote.update(scan.time, Scan(scan.time, beacons, rssi).means())
        if not heard:
            return None

        power = 10 ** (np.array(list(heard.values())) / 10)
        (x, y), spread = mean_and_radius(self._layout.beacon_xyz[list(heard), :2].T, power / power.sum())
        accuracy = float(np.hypot(RADIUS_PER_SPREAD * spread, MIN_RADIUS_M))
        return Position(scan.time, self._vote.floor, x, y, PHONE_HEIGHT_M, accuracy)
