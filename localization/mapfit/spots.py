"""A survey boiled down to one mean per beacon and spot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from localization.layout import PHONE_HEIGHT_M
from localization.readings import Survey

SPOT_M = 1.0  # shadowing changes little within this, and survey places are rarely more exact
FLOOR_GAP_M = 1e5  # sets the floors so far apart that nothing is smoothed from one to another


@dataclass(frozen=True, eq=False)
class Spots:
    """A row for each beacon that a trace heard in a spot, with the mean place and the number of scans."""

    beacon: NDArray[np.intp]
    trace: NDArray[np.intp]
    floor: NDArray[np.intp]
    xyz: NDArray[np.float64]
    rssi: NDArray[np.float64]
    scans: NDArray[np.float64]

    @classmethod
    def of(cls, survey: Survey) -> "Spots":
        xyz = np.nan_to_num(survey.xyz, nan=PHONE_HEIGHT_M)
        trace = np.unique(survey.trace, return_inverse=True)[1]
        first, group = group_rows(survey.beacon, trace, survey.floor, *(xyz[:, :2] // SPOT_M).T)
        each_second, _ = group_rows(group, survey.time // 1)
        *place, rssi = (np.bincount(group, column) / np.bincount(group) for column in (*xyz.T, survey.rssi))
        scans = np.bincount(group[each_second]).astype(np.float64)
        return cls(survey.beacon[first], trace[first], survey.floor[first], np.column_stack(place), rssi, scans)

    def by_beacon(self) -> dict[int, slice]:
        """Each beacon's rows."""
        beacons, starts, counts = np.unique(self.beacon, return_index=True, return_counts=True)
        return {int(b): slice(start, start + count) for b, start, count in zip(beacons, starts, counts, strict=True)}

    @property
    def points(self) -> NDArray[np.float64]:
        return lift(self.floor, self.xyz)


def lift(floor: NDArray[np.intp], xy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points between which plain distances are right on one floor, and huge across floors."""
    return np.column_stack([floor * FLOOR_GAP_M, xy[:, :2]])


def group_rows(*keys: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each distinct combination of keys, in order, its first row; and for each row, its combination."""
    order = np.lexsort(keys[::-1])
    opens = np.concatenate([[True], np.any([np.diff(key[order]) != 0 for key in keys], axis=0)])
    group = np.empty(len(order), dtype=np.intp)
    group[order] = np.cumsum(opens) - 1
    return order[opens], group
