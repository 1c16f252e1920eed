"""`kfpf-map` on the real sites with a fainter phone, with dead beacons, and in other settings."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks.accuracy.document import table
from benchmarks.accuracy.trials import CASES, MAP, Trial, load

SEEDS = range(3)
FAINTER_DB = 15
SENSITIVITY_DBM = -100


def fainter(trial: Trial) -> Trial:
    readings = trial.recording.readings
    return trial.with_readings(replace(readings, rssi=readings.rssi - FAINTER_DB))


def deafer(trial: Trial) -> Trial:
    """Fainter, and without the readings that a phone would then miss."""
    readings = fainter(trial).recording.readings
    return trial.with_readings(readings.select(readings.rssi >= SENSITIVITY_DBM))


def mean_with_dead_beacons(trial: Trial, seeds: Iterable[int]) -> float:
    """Each seed silences another random third, which the venue does not know."""
    readings, count = trial.recording.readings, len(trial.layout.beacon_floor)
    means = []
    for seed in seeds:
        dead = np.random.default_rng(seed).permutation(count)[: round(count / 3)]
        means.append(trial.with_readings(readings.select(~np.isin(readings.beacon, dead))).score(MAP, [seed]).mean)
    return fmean(means)


def report() -> str:
    rows = []
    for case in CASES:
        trial = load(case)
        usual = trial.score(MAP, SEEDS).mean
        changed = [change(trial).score(MAP, SEEDS).mean for change in (fainter, deafer)]
        changed.append(mean_with_dead_beacons(trial, SEEDS))
        changed += [trial.score(each, SEEDS).mean for each in (replace(MAP, particles=300), replace(MAP, dimensions=3))]
        rows.append([case.name, f"{usual:.2f}", *(f"{mean:.2f} ({mean / usual - 1:+.0%})" for mean in changed)])
    header = ["Site", "As recorded", f"{FAINTER_DB} dB lower", f"And deaf below −{-SENSITIVITY_DBM} dBm"]
    return table([*header, "A third of the beacons dead", "300 particles", "3D"], rows)
