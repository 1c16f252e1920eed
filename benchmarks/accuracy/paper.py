"""The paper's experiment, PF against KFPF in a 7 × 6 m room, rerun on the simulator."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from tqdm import tqdm

from benchmarks.accuracy.document import table
from localization import Calibration, Floor, Layout, Locator, Options, Scan
from localization.calibration import calibrate_path_loss
from localization.metrics import e2d, e3d
from localization.simulator import Handset, Radio, simulate_survey

ROOM = Floor(7.0, 6.0)
# Corners first, then the middles of the walls, at two heights so that a phone's own height can be told.
BEACONS = np.array([[0, 0, 2.4], [7, 0, 1], [7, 6, 2.4], [0, 6, 1], [3.5, 0, 2.4], [3.5, 6, 1], [0, 3, 2.4], [7, 3, 1]])
BEACON_COUNTS = range(3, 9)
PARTICLE_COUNTS = range(400, 2001, 200)
RUNS = list(product((2, 3), ("pf", "kfpf")))
ROOMS, POINTS_PER_ROOM = 10, 8
SCANS_PER_POINT = 10  # the paper averages ten estimates
PACKETS_PER_S = 10  # and its beacons sent every 100 ms
PAPER_ERRORS = ("1.44 (0.86)", "1.03 (0.71)", "1.78 (1.19)", "1.33 (0.95)")


@dataclass(frozen=True)
class Stand:
    layout: Layout
    calibration: Calibration
    true: np.ndarray
    scans: list[Scan]


def report() -> str:
    # Axes: beacons, particles, run, then the paper's error and the mean horizontal error of single scans.
    errors = np.array([_errors(_stands(beacons)) for beacons in tqdm(BEACON_COUNTS, disable=None)])
    papers, per_scan = errors[..., 0], errors[..., 1]
    columns = [f"E{dimensions}D `{algorithm}`" for dimensions, algorithm in RUNS]
    means, bests = papers.mean(axis=(0, 1)), papers.min(axis=(0, 1))
    overall = [
        ["Simulated, mean (best)", *(f"{mean:.2f} ({best:.2f})" for mean, best in zip(means, bests, strict=True))],
        ["The paper, mean (best)", *PAPER_ERRORS],
        ["Simulated, horizontal error of each scan", *_metres(per_scan.mean(axis=(0, 1)))],
    ]
    by_beacons = [[count, *_metres(row)] for count, row in zip(BEACON_COUNTS, papers.mean(axis=1), strict=True)]
    by_particles = [[count, *_metres(row)] for count, row in zip(PARTICLE_COUNTS, papers.mean(axis=0), strict=True)]
    parts = (("", overall), ("Beacons (simulated)", by_beacons), ("Particles (simulated)", by_particles))
    return "\n\n".join(table([title, *columns], rows) for title, rows in parts)


def _stands(beacons: int) -> list[Stand]:
    """The same points in every setting, with a phone like the one that calibrated the room."""
    layout = Layout((ROOM,), np.zeros(beacons, dtype=np.intp), BEACONS[:beacons])
    stands = []
    for seed in range(ROOMS):
        rng, radio = np.random.default_rng(seed), Radio(layout, seed, PACKETS_PER_S)
        points = rng.uniform((0.5, 0.5, 0.7), (6.5, 5.5, 1.7), (POINTS_PER_ROOM, 3))
        calibration = calibrate_path_loss(layout, None, simulate_survey(layout, radio, rng, spacing_m=1.0))
        for x, y, z in points:
            scans = [radio.scan(Handset(0.0), second, 0, x, y, rng, z) for second in range(SCANS_PER_POINT)]
            stands.append(Stand(layout, calibration, np.array([x, y, z]), scans))
    return stands


def _errors(stands: list[Stand]) -> list[list[np.ndarray]]:
    rng = np.random.default_rng(0)
    return [
        [
            np.mean([_error(stand, Options(algorithm, particles, dimensions), rng) for stand in stands], axis=0)
            for dimensions, algorithm in RUNS
        ]
        for particles in PARTICLE_COUNTS
    ]


def _error(stand: Stand, options: Options, rng: np.random.Generator) -> tuple[float, float]:
    tracker = Locator(stand.layout, stand.calibration, options).start(rng)
    estimates = np.array([(found.x, found.y, found.z) for scan in stand.scans if (found := tracker.update(scan))])
    papers = e3d if options.dimensions == 3 else e2d
    return papers(stand.true, estimates), float(np.hypot(*(estimates - stand.true)[:, :2].T).mean())


def _metres(values: np.ndarray) -> list[str]:
    return [f"{value:.2f}" for value in values]
