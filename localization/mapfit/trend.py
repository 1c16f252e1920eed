"""The smooth part of a radio map: path loss, the beacons' places, and the offsets of the surveying phones."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from localization.layout import NO_FLOOR, Layout
from localization.mapfit.spots import Spots, group_rows
from localization.pathloss import DEFAULT_PATH_LOSS
from localization.propagation import FLOOR_LOSS_DB, distance_db, slabs_between

# What is believed before the survey: RSSI at 1 m, exponent, and loss per floor, with their standard deviations.
PRIOR = np.array([DEFAULT_PATH_LOSS.rssi_at_1m, DEFAULT_PATH_LOSS.exponent, FLOOR_LOSS_DB])
PRIOR_SPREAD = np.array([15.0, 0.7, 6.0])
SPOT_NOISE_DB = 6.0  # of a spot's mean about the trend
BEACON_SPREAD_DB = 4.0  # of a beacon's power about the venue's
FAINTEST_SHARE = 0.02  # of spots that read lower than a beacon at the edge of hearing
SEARCH_M = np.linspace(-8, 8, 17)  # around where a beacon is loudest, which can be well inside the wall that it is on
SEARCH_SPREAD_M = 4.0
INDEPENDENT_SPOTS = 20  # a beacon's spots share their shadowing, so more of them add little about its place
ROUNDS = 3  # of placing beacons and fitting path loss in turn; a fourth moves them by centimetres


@dataclass(frozen=True, eq=False)
class Trend:
    """`layout` has a place for every beacon that was heard."""

    layout: Layout
    rssi_at_1m: float
    exponent: float
    floor_loss_db: float
    faintest_dbm: float

    def residuals(self, spots: Spots) -> NDArray[np.float64]:
        level = _terms(self.layout, spots) @ [self.rssi_at_1m, self.exponent, self.floor_loss_db]
        return spots.rssi - np.maximum(level, self.faintest_dbm)


def fit_trend(layout: Layout, spots: Spots) -> tuple[Trend, Spots]:
    """The trend, and the spots as one phone would have read them."""
    unplaced = {beacon: rows for beacon, rows in spots.by_beacon().items() if not layout.placed[beacon]}
    floors, xyz = np.where(layout.placed, layout.beacon_floor, NO_FLOOR), layout.mounted_xyz.copy()
    trend, levelled = None, spots
    for _ in range(ROUNDS):
        for beacon, rows in unplaced.items():
            floors[beacon], xyz[beacon, :2] = _place(layout, levelled, rows, xyz[beacon, 2], trend)
        trend = _fit_path_loss(Layout(layout.floors, floors.copy(), xyz.copy()), levelled)
        levelled = replace(spots, rssi=spots.rssi - _trace_offsets(spots, trend.residuals(spots))[spots.trace])
    assert trend is not None
    return trend, levelled


def _terms(layout: Layout, spots: Spots) -> NDArray[np.float64]:
    """The columns that RSSI at 1 m, the exponent and the loss per floor multiply."""
    beacon_floor = layout.beacon_floor[spots.beacon]
    height = spots.xyz[:, 2] + layout.elevations[spots.floor] - layout.elevations[beacon_floor]
    distance = distance_db(layout.beacon_xyz[spots.beacon].T, spots.xyz.T, height)
    return np.column_stack([np.ones(len(distance)), -distance, -slabs_between(layout)[beacon_floor, spots.floor]])


def _fit_path_loss(layout: Layout, spots: Spots) -> Trend:
    """Least squares with a prior, so that a survey of one point or one floor still gives a sensible model."""
    terms = _terms(layout, spots)
    faintest = float(np.quantile(spots.rssi, FAINTEST_SHARE))
    precision = terms.T @ terms / SPOT_NOISE_DB**2 + np.diag(PRIOR_SPREAD**-2)
    fitted = PRIOR + np.linalg.solve(precision, terms.T @ (spots.rssi - terms @ PRIOR) / SPOT_NOISE_DB**2)
    return Trend(layout, fitted[0], max(fitted[1], 0.0), max(fitted[2], 0.0), faintest)


def _place(layout: Layout, spots: Spots, rows: slice, z: float, trend: Trend | None) -> tuple[int, NDArray]:
    """The floor that gets most of a beacon's power, and the mean of the places there that explain its readings."""
    power = 10 ** (spots.rssi[rows] / 10)
    floor = int(np.bincount(spots.floor[rows], power).argmax())
    here = spots.floor[rows] == floor
    xyz, rssi = spots.xyz[rows][here], spots.rssi[rows][here]
    loudest = np.average(xyz[:, :2], axis=0, weights=power[here])
    sides = layout.floors[floor].width, layout.floors[floor].depth
    if trend is None:
        return floor, np.clip(loudest, 0, sides)

    shifts = np.stack(np.meshgrid(SEARCH_M, SEARCH_M), axis=-1).reshape(-1, 2)
    candidates = np.clip(loudest + shifts, 0, sides)
    beacon_xyz = np.column_stack([candidates, np.full(len(candidates), z)]).T[:, :, None]
    miss = rssi - trend.rssi_at_1m + trend.exponent * distance_db(beacon_xyz, xyz.T, xyz[:, 2])
    noise = SPOT_NOISE_DB**2 / min(len(rssi), INDEPENDENT_SPOTS)
    cost = miss.var(axis=1) / noise + miss.mean(axis=1) ** 2 / (noise + BEACON_SPREAD_DB**2)
    cost += (shifts**2).sum(axis=1) / SEARCH_SPREAD_M**2
    return floor, np.average(candidates, axis=0, weights=np.exp((cost.min() - cost) / 2))


def _trace_offsets(spots: Spots, residuals: NDArray[np.float64]) -> NDArray[np.float64]:
    """How much higher than the others each trace reads, as far as that is more than chance would give."""
    first, link = group_rows(spots.trace, spots.beacon)
    trace, beacon = spots.trace[first], spots.beacon[first]
    miss = np.bincount(link, residuals) / np.bincount(link)
    miss -= (np.bincount(beacon, miss) / (np.bincount(beacon) + 1))[beacon]
    links = np.bincount(trace)
    mean = np.bincount(trace, miss) / links
    chance = ((miss - mean[trace]) ** 2).sum() / max(len(miss) - len(links), 1) / links
    between = max(np.average(mean**2 - chance, weights=links), 0.0)
    return mean * between / (between + chance + 1e-9)
