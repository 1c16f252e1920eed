"""Made-up buildings, and simulated phones in them."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from localization import Floor, Layout, Locator, calibrate
from localization.health import Agreement, probably_moved, residuals
from localization.simulator import Handset, Radio, Walker, simulate_survey

STAIRS = (18.0, 6.0)
SHELF = ((4.0, 5.5), (12.0, 5.5), (12.0, 6.5), (4.0, 6.5))
WALL = ((15.0, 0.0), (15.0, 8.0))
SHOP_FLOOR = Floor(20.0, 12.0, obstacles=(SHELF,), walls=(WALL,))
PHONE = Handset(0.0)


def shop(floors=1, floor=SHOP_FLOOR):
    """Twelve beacons a floor, in a grid."""
    places = [(x, y, 2.4) for x in (1.0, 7.0, 13.0, 19.0) for y in (1.0, 6.0, 11.0)]
    levels = tuple(replace(floor, level=level) for level in range(floors))
    return Layout(levels, np.repeat(np.arange(floors), len(places)), np.array(places * floors))


@cache
def surveyed_shop(floors=1):
    """The layout, its radio, a survey of it, and the calibration from that survey."""
    layout = shop(floors)
    radio = Radio(layout, seed=0)
    survey = simulate_survey(layout, radio, np.random.default_rng(0))
    return layout, radio, survey, calibrate(layout, survey=survey)


def unplaced(layout):
    return replace(layout, beacon_floor=np.full_like(layout.beacon_floor, -1), beacon_xyz=layout.beacon_xyz * np.nan)


def stand(radio: Radio, place, times, seed=0, handset=PHONE):
    """Scans at a (floor, x, y), each with that place."""
    rng = np.random.default_rng(seed)
    return [(radio.scan(handset, time, *place, rng), place) for time in times]


def walk(layout, radio: Radio, seconds, seed=0, handset=PHONE):
    rng = np.random.default_rng(seed)
    walker = Walker(layout, rng, stairs=[STAIRS])
    places = [walker.advance(1.0) for _ in range(seconds)]
    return [(radio.scan(handset, time, *place, rng), place) for time, place in enumerate(places)]


def track(locator: Locator, recording, seed=0, last=None):
    tracker = locator.start(np.random.default_rng(seed), last)
    return [tracker.update(scan) for scan, _ in recording]


def errors(positions, recording):
    pairs = zip(positions, recording, strict=True)
    return np.array([math.dist((found.x, found.y), place[1:]) for found, (_, place) in pairs if found])


def moved_beacons(locator: Locator, traces):
    """The verdict after tracking each list of scans as a phone."""
    agreements = defaultdict(Agreement)
    for seed, scans in enumerate(traces):
        tracker = locator.start(np.random.default_rng(seed))
        for scan in scans:
            if position := tracker.update(scan):
                for beacon, residual in zip(*residuals(locator, scan, position), strict=True):
                    agreements[int(beacon)] += Agreement.of(residual)
    return probably_moved(agreements)
