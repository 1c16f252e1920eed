"""A simulated survey: one phone standing at the points of a grid."""

import math
from itertools import product

import numpy as np

from localization.layout import PHONE_HEIGHT_M, Layout
from localization.readings import Survey
from localization.simulator.radio import Handset, Radio
from localization.simulator.routes import routes_on


def simulate_survey(
    layout: Layout, radio: Radio, rng: np.random.Generator, spacing_m: float = 2.5, stay_s: int = 8
) -> Survey:
    """Each point is a trace. A point inside an obstacle moves to its edge, or is left out if that is far."""
    places = []
    for index, floor in enumerate(layout.floors):
        for x, y in product(_steps(floor.width, spacing_m), _steps(floor.depth, spacing_m)):
            point = routes_on(floor).nearest(x, y)
            if math.dist(point, (x, y)) < spacing_m / 2:
                places.append((index, *point))

    rows = [np.empty((0, 8))]
    for trace, (index, x, y) in enumerate(places):
        for second in range(trace * stay_s, (trace + 1) * stay_s):
            scan = radio.scan(Handset(0.0), second, index, x, y, rng)
            columns = np.broadcast_arrays(second, trace, scan.beacons, scan.rssi, index, x, y, PHONE_HEIGHT_M)
            rows.append(np.column_stack(columns))
    table = np.concatenate(rows)
    traces, beacons, floors = table[:, [1, 2, 4]].astype(np.intp).T
    return Survey(table[:, 0], traces, beacons, table[:, 3], floors, table[:, 5:])


def _steps(length: float, spacing: float) -> list[float]:
    count = max(round(length / spacing), 1)
    return [(step + 0.5) * length / count for step in range(count)]
