"""The CPU time of a scan, as a ratio within one run, and the time and size of a fit."""

import time
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from beaconsite.offline.replay import scans_of
from beaconsite.sites.folder import read_site
from benchmarks.accuracy.document import SITES, table
from benchmarks.accuracy.trials import CASES, MAP, Trial, load
from localization import Calibration, Floor, Layout, Locator, Options, Scan, calibrate
from localization.simulator import Handset, Radio
from localization.warmup import warm_up
from proximity.pipeline import Phone

ROUNDS = 5  # the contenders take turns, and the median ratio counts, so that a busy machine slows them alike
SPACING_M = 8.0
NEAREST_BEACONS = 9


def report() -> str:
    warm_up()
    scans = [[case.name, *_against_kfpf(load(case))] for case in CASES if load(case).layout.placed.any()]
    header = ["Site", "`kfpf`, µs a scan", "`kfpf-map` ÷ `kfpf`, estimator alone", "With ranges and checks"]
    fits = [_fit(case.site) for case in CASES if case.survey]
    return "\n\n".join(
        [
            table(header, scans),
            table(["Simulated floor", "Beacons", f"Cost of a scan of {NEAREST_BEACONS} beacons"], _by_venue_size()),
            table(["Survey", "Readings", "Fit, CPU seconds", "Map, MB"], fits),
        ]
    )


def _against_kfpf(trial: Trial) -> list[str]:
    traces = [[scan for scan, _ in scans] for _, scans in scans_of(trial.recording)]
    old, new = (Locator(trial.layout, trial.calibration, options) for options in (Options("kfpf"), MAP))
    alone = [(_seconds(old, traces), _seconds(new, traces)) for _ in range(ROUNDS)]
    whole = [(_seconds(old, traces, trial), _seconds(new, traces, trial)) for _ in range(ROUNDS)]
    ratios = (median(after / before for before, after in rounds) for rounds in (alone, whole))
    return [f"{1e6 * median(before for before, _ in alone):.0f}", *(f"{ratio:.2f}" for ratio in ratios)]


def _seconds(locator: Locator, traces: Sequence[Sequence[Scan]], pipeline_of: Trial | None = None) -> float:
    traces = [[replace(scan) for scan in scans] for scans in traces]  # a scan keeps its grouping by beacon
    rng, start = np.random.default_rng(0), time.process_time()
    for scans in traces:
        take = (
            Phone(replace(pipeline_of.setup, locator=locator), rng).hear if pipeline_of else locator.start(rng).update
        )
        for scan in scans:
            take(scan)
    return (time.process_time() - start) / sum(map(len, traces))


def _by_venue_size() -> list[list[str]]:
    """The same scans, of the beacons in one corner of ever larger floors."""
    layouts, rng = [_square_floor(side) for side in (3, 10, 40)], np.random.default_rng(0)
    radio = Radio(layouts[0], 0)
    traces = [[radio.scan(Handset(0.0), second, 0, 10.0, 10.0, rng) for second in range(300)]]
    locators = [Locator(layout, Calibration(), MAP) for layout in layouts]
    seconds = np.array([[_seconds(locator, traces) for locator in locators] for _ in range(ROUNDS)])
    return [
        [f"{layout.floors[0].width:.0f} m square", f"{len(layout.beacon_floor):,}", f"{ratio:.2f}"]
        for layout, ratio in zip(layouts, np.median(seconds / seconds[:, :1], axis=0), strict=True)
    ]


def _square_floor(side: int) -> Layout:
    steps = sorted(np.ndindex(side, side), key=lambda step: (max(step), step))
    xyz = np.array([((column + 0.5) * SPACING_M, (row + 0.5) * SPACING_M, np.nan) for column, row in steps])
    return Layout((Floor(side * SPACING_M, side * SPACING_M),), np.zeros(len(xyz), dtype=np.intp), xyz)


def _fit(name: str) -> list[str]:
    site, start = read_site(SITES / name), time.process_time()
    assert site.survey is not None
    radio_map = calibrate(site.building.layout, survey=site.survey.readings).radio_map
    seconds = time.process_time() - start
    assert radio_map is not None
    size = sum(array.nbytes for array in radio_map.to_arrays().values())
    return [name, f"{len(site.survey.readings.rssi):,}", f"{seconds:.1f}", f"{size / 1e6:.1f}"]
