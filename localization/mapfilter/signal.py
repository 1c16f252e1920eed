"""What each beacon should read at each place, from everything that the venue has measured."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from localization.calibration import Calibration
from localization.grid import Grid
from localization.layout import PHONE_HEIGHT_M, Layout
from localization.pathloss import DEFAULT_PATH_LOSS
from localization.propagation import FLOOR_LOSS_DB, distance_db, slabs_between
from localization.radiomap import FAR_TILE, TILE_CELLS, UNKNOWN, RadioMap

CELL_M, MOST_CELLS = 0.5, 40_000  # of the grid where there is no radio map to set it; what it holds is smooth
UNMAPPED_DB = 5.0  # how far a standing phone's mean RSSI lies from path loss alone
FAINTEST_DBM = -95.0  # a beacon that should be fainter reads about this on the occasions that it is heard at all
SURELY_HEARD_DB = 18.0  # a beacon is heard at its full rate until it is this much fainter than at 1 m
HEARING_FADE_DB = 3.0  # and e times less often for each further step of this size
HEARD_SPREAD_M = 8.0  # of the beacons that a phone hears in a room; over a wider area, signals plainly carry further
UNHEARD_WEIGHT = 0.1  # of a beacon that should be heard and is not, since it may be dead
LEAST_RATE = 0.01  # beacons per scan: keeps a share from being large merely because nothing else is heard
MOVED_M = 1.0  # a beacon whose place was changed by more since the survey is no longer what the map describes
VARIANCE_PLACES = 32  # the most that the map's variance is averaged over, as it changes slowly


@dataclass(frozen=True, slots=True)
class Places:
    """Points on their floors: `xy` is a row of x and a row of y, and `z` is one height or a row of them."""

    floor: NDArray[np.intp]
    xy: NDArray[np.float32]
    z: NDArray[np.float32] | float
    cell: NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Expectation:
    """A row for each beacon. `variance` is in dB² and holds for all the places; the others have a column for each."""

    rssi: NDArray[np.float32]
    variance: NDArray[np.float32]
    log_share: NDArray[np.float32]  # of this beacon among those heard there


class SignalModel:
    """Path loss from each beacon's place, corrected by the radio map for the beacons that it describes."""

    def __init__(self, layout: Layout, calibration: Calibration) -> None:
        self._map = radio_map = calibration.radio_map
        self.floor, self.xyz = layout.beacon_floor.copy(), layout.mounted_xyz.copy()
        self.mapped = np.zeros(len(self.floor), dtype=bool)
        models = [calibration.for_positioning(beacon) for beacon in range(len(self.floor))]
        level, exponent = np.array([(model.rssi_at_1m, model.exponent) for model in models]).reshape(-1, 2).T
        faintest, floor_loss = np.full(len(level), FAINTEST_DBM), FLOOR_LOSS_DB
        if radio_map is None:
            self.grid = Grid.covering(layout.floors, CELL_M, MOST_CELLS)
        else:
            self.grid = Grid.covering(layout.floors, radio_map.cell_m.item(), 100 * MOST_CELLS)
            self._lookup = _MapLookup(radio_map, self.grid)
            self._adopt_places(layout, radio_map)
            gain = radio_map.beacon_gain_db[radio_map.own_beacon[self.mapped]]
            level[self.mapped], faintest[self.mapped] = radio_map.rssi_at_1m + gain, radio_map.faintest_dbm + gain
            exponent[self.mapped], floor_loss = radio_map.exponent, radio_map.floor_loss_db.item()
        self.usable = (layout.placed | self.mapped) & bool(layout.floors)

        self._constants = np.array([*self.xyz.T, level, exponent, faintest], dtype=np.float32)[:, :, None]
        self._slab_loss = (floor_loss * slabs_between(layout)).astype(np.float32)
        self._rise = (layout.elevations - layout.elevations[:, None]).astype(np.float32)
        self._all_mapped = bool(self.mapped[self.usable].all())

    def places(self, floor: NDArray[np.intp], xy: NDArray[np.float32], z: NDArray | float = PHONE_HEIGHT_M) -> Places:
        return Places(floor, xy, z, self.grid.cells(floor, xy))

    def distinct(self, places: Places) -> tuple[Places, NDArray[np.intp]]:
        """One place for each cell that has any, and for every place, the index of the one that stands for it.

        A cloud crowds into far fewer cells than it has particles. Places with their own heights are all distinct.
        """
        numbers = np.arange(len(places.cell))
        if not isinstance(places.z, float):
            return places, numbers
        chosen = np.empty(self.grid.size, dtype=np.intp)
        chosen[places.cell] = numbers
        kept = (chosen.take(places.cell) == numbers).nonzero()[0]
        cells = places.cell.take(kept)
        chosen[cells] = numbers[: len(kept)]
        few = Places(places.floor.take(kept), places.xy.take(kept, axis=1), places.z, cells)
        return few, chosen.take(places.cell)

    def expect(self, beacons: NDArray[np.intp], places: Places, counted: bool = True) -> Expectation:
        """For usable beacons. Their shares are as the survey `counted` them, or else guessed from distance."""
        constants = self._constants.take(beacons, axis=1)
        distance, slabs = self._paths(beacons, constants, places)
        rssi = np.maximum(constants[3] - (constants[4] * distance + slabs), constants[5])
        if self._map is None:
            variance = np.full(len(beacons), UNMAPPED_DB**2, dtype=np.float32)
            return Expectation(rssi, variance, self._guess_log_share(constants, _log_rate(distance, slabs), places))

        entries = self._lookup.entries(beacons, places.cell)
        correction = self._map.correction_db.take(entries)
        if counted:
            log_share = self._map.log_share.take(entries)
        else:
            log_share = self._guess_log_share(constants, _log_rate(distance, slabs), places)
        sample = self._map.variance.take(entries[:, :: entries.shape[1] // VARIANCE_PLACES + 1])
        variance = np.add.reduce(sample, axis=1) / max(sample.shape[1], 1)
        if not self._all_mapped:
            new = ~self.mapped[beacons]
            correction[new], variance[new] = 0, UNMAPPED_DB**2
            log_share[new] = self._guess_log_share(constants, _log_rate(distance, slabs), places)[new]
        rssi += correction
        return Expectation(rssi, variance, log_share)

    def _paths(self, beacons: NDArray[np.intp], constants: NDArray, places: Places) -> tuple[NDArray, NDArray | float]:
        """From each beacon to each place, the distance in dB, and the loss through the floors between."""
        if len(self._rise) == 1:
            return distance_db(constants, places.xy, places.z), 0.0
        floors = self.floor[beacons]
        height = self._rise[floors].take(places.floor, axis=1) + places.z
        return distance_db(constants, places.xy, height), self._slab_loss[floors].take(places.floor, axis=1)

    def _guess_log_share(self, constants: NDArray, log_rate: NDArray, places: Places) -> NDArray[np.float32]:
        """From distance alone, and flattened where the beacons that are heard together lie far apart."""
        xs, ys = constants[:2, :, 0].tolist()
        count = len(xs)
        variance = (math.hypot(*xs, *ys) ** 2 - (sum(xs) ** 2 + sum(ys) ** 2) / count) / count
        trust = HEARD_SPREAD_M**2 / max(variance, HEARD_SPREAD_M**2)
        heard_rates = np.add.reduce(np.exp(log_rate)) + LEAST_RATE
        rates = UNHEARD_WEIGHT * self._all_rates.take(places.cell) + (1 - UNHEARD_WEIGHT) * heard_rates
        return trust * (log_rate - np.log(rates))

    @cached_property
    def _all_rates(self) -> NDArray[np.float32]:
        total = np.full(self.grid.size, LEAST_RATE, dtype=np.float32)
        for floor in range(len(self._rise)):
            xy = np.ascontiguousarray(self.grid.centres(floor).T, dtype=np.float32)
            places = self.places(np.full(xy.shape[1], floor), xy)
            for beacon in np.flatnonzero(self.usable)[:, None]:
                paths = self._paths(beacon, self._constants[:, beacon], places)
                total[self.grid.on_floor(floor)] += np.exp(_log_rate(*paths)[0])
        return total

    def _adopt_places(self, layout: Layout, radio_map: RadioMap) -> None:
        for beacon, (floor, x, y) in radio_map.places().items():
            own = radio_map.own_beacon[beacon]
            stayed = floor == self.floor[beacon] and math.dist((x, y), self.xyz[beacon, :2]) <= MOVED_M
            if stayed or radio_map.beacon_guessed[own] or not layout.placed[beacon]:
                self.mapped[beacon], self.floor[beacon], self.xyz[beacon] = True, floor, radio_map.beacon_xyz[own]


def _log_rate(distance: NDArray[np.float32], slabs: NDArray[np.float32] | float) -> NDArray[np.float32]:
    """How often a beacon is heard, where no survey has counted it.

    This takes the default exponent. A fitted one is too flat for it, as it knows only of the packets that were heard.
    """
    margin = SURELY_HEARD_DB - slabs - DEFAULT_PATH_LOSS.exponent * distance
    return np.minimum(margin * (1 / HEARING_FADE_DB), 0)


class _MapLookup:
    """Finds cells of the present layout in a map, though floors may have been added or resized since its fit."""

    def __init__(self, radio_map: RadioMap, grid: Grid) -> None:
        cells = radio_map.cells_under(grid)
        self._starts = radio_map.tile_start
        self._rows = radio_map.own_beacon[:, None] * radio_map.tile_start.shape[1]
        self._tile, self._within = np.divmod(radio_map.cell_slot[cells].astype(np.intp), TILE_CELLS)
        self._outside = cells == UNKNOWN if UNKNOWN in cells else None

    def entries(self, beacons: NDArray[np.intp], cells: NDArray[np.intp]) -> NDArray[np.intp]:
        starts = self._starts.take(self._rows[beacons] + self._tile.take(cells))
        if self._outside is not None:
            starts[:, self._outside[cells]] = FAR_TILE
        return starts + self._within.take(cells)
