"""Simulated Bluetooth. docs/accuracy.md compares its noise with the real recordings that it was set from."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from localization.layout import PHONE_HEIGHT_M, Floor, Layout
from localization.pathloss import PathLoss
from localization.readings import Scan

PATH_LOSS = PathLoss(rssi_at_1m=-61.0, exponent=2.0)  # the middle of what the recordings show
MIN_DISTANCE_M = 0.1  # the model does not hold in the antenna's near field
BEACON_SPREAD_DB = 2.5  # between beacons of one make
PHONE_SPREAD_DB = 5.0  # between phone models: the extremes are about 20 dB apart
SHADOWING = ((3.5, 3.0), (3.0, 0.3))  # (dB, metres over which it changes): furniture, then standing reflections
WAVES = 16  # per kind of shadowing: enough cosines for their sum to be near Gaussian
WALL_LOSS_DB = 4.0  # a light partition
FLOOR_LOSS_DB = 15.0  # a concrete slab
RAYLEIGH_MEAN_DB = -2.51  # the mean of Rayleigh fading in dB, taken out so that fading adds no bias
PACKET_LOSS = 0.35  # collisions, and the phone listening on another channel
SENSITIVITY_DBM = -98.0  # weaker packets are not decoded
STRONGEST_DBM = -20.0  # receivers saturate


@dataclass(frozen=True)
class Handset:
    """A phone that reads every beacon `offset_db` too high."""

    offset_db: float


class Radio:
    """The signal of the placed beacons, which each send `packets` times a second. The seed fixes the building."""

    def __init__(self, layout: Layout, seed: int, packets: int = 2) -> None:
        rng = np.random.default_rng(seed)
        self._layout, self._packets = layout, packets
        self._beacons = np.flatnonzero(layout.placed)
        self._xyz, self._floor = layout.mounted_xyz[self._beacons], layout.beacon_floor[self._beacons]
        self._walls = [_wall_segments(floor) for floor in layout.floors]
        self._power = rng.normal(0, BEACON_SPREAD_DB, len(self._beacons))
        # Cosines with Gaussian wave vectors add up to a field with a Gaussian correlation in space.
        spread, reach = np.repeat(SHADOWING, WAVES, axis=0).T
        self._amplitude = spread * np.sqrt(2 / WAVES)
        self._waves = rng.normal(0, 1 / reach[:, None], (len(self._beacons), len(reach), 3))
        self._phase = rng.uniform(0, 2 * np.pi, (len(self._beacons), len(reach)))

    def new_phone(self, rng: np.random.Generator) -> Handset:
        return Handset(float(rng.normal(0, PHONE_SPREAD_DB)))

    def scan(
        self,
        handset: Handset,
        time: float,
        floor: int,
        x: float,
        y: float,
        rng: np.random.Generator,
        z: float = PHONE_HEIGHT_M,
    ) -> Scan:
        """One second's readings, which may be none."""
        mean = np.repeat(self._mean_rssi(floor, x, y, z), self._packets) + handset.offset_db
        rssi = np.round(mean + 10 * np.log10(rng.exponential(size=len(mean))) - RAYLEIGH_MEAN_DB)
        heard = (rssi >= SENSITIVITY_DBM) & (rng.random(len(mean)) >= PACKET_LOSS)
        return Scan(time, np.repeat(self._beacons, self._packets)[heard], np.minimum(rssi[heard], STRONGEST_DBM))

    def _mean_rssi(self, floor: int, x: float, y: float, z: float) -> NDArray[np.float64]:
        elevations, storeys = self._layout.elevations, self._layout.storeys
        phone = np.array([x, y, z + elevations[floor]])
        apart = self._xyz - phone
        apart[:, 2] += elevations[self._floor]
        rssi = PATH_LOSS.rssi(np.maximum(np.linalg.norm(apart, axis=1), MIN_DISTANCE_M)) + self._power
        rssi += np.cos(self._waves @ phone + self._phase) @ self._amplitude
        slabs = np.maximum(np.abs(storeys[self._floor] - storeys[floor]), self._floor != floor)
        walls = _crossings(self._walls[floor] - phone[:2], apart[:, :2])
        return rssi - np.where(slabs > 0, FLOOR_LOSS_DB * slabs, WALL_LOSS_DB * walls)


def _wall_segments(floor: Floor) -> NDArray[np.float64]:
    return np.array([pair for wall in floor.walls for pair in pairwise(wall)], dtype=np.float64).reshape(-1, 2, 2)


def _crossings(segments: NDArray[np.float64], targets: NDArray[np.float64]) -> NDArray[np.intp]:
    """How many segments the line from the origin to each target crosses."""
    (ax, ay), (bx, by) = segments[:, 0].T, segments[:, 1].T
    x, y = targets.T[:, :, None]
    ends_apart = (x * ay - y * ax > 0) != (x * by - y * bx > 0)
    target_behind = (ax * by - ay * bx) * ((ax - x) * (by - y) - (ay - y) * (bx - x)) < 0
    return (ends_apart & target_behind).sum(axis=1)
