"""Readings, and the one-second scans that they are grouped into."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Scan:
    """One phone's readings in one second. A beacon may appear several times, and `time` is that of the last reading."""

    time: float
    beacons: NDArray[np.intp]
    rssi: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class RangingSamples:
    """RSSI at known distances in metres. `beacon` is -1 where the sample does not say which."""

    distance: NDArray[np.float64]
    rssi: NDArray[np.float64]
    beacon: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Survey:
    """Readings at known places, a row each. `trace` numbers the walks and standing points. An unknown z is NaN."""

    time: NDArray[np.float64]
    trace: NDArray[np.intp]
    beacon: NDArray[np.intp]
    rssi: NDArray[np.float64]
    floor: NDArray[np.intp]
    xyz: NDArray[np.float64]


def scan_number(time: float, start: float) -> int:
    """The scan that a reading falls in. Rounding keeps float error in Unix times from moving it across a boundary."""
    return int(round(time - start, 3))
