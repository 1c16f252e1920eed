"""The simulator's noise beside that of real phones standing still."""

import numpy as np

from beaconsite.sites.folder import read_site
from benchmarks.accuracy.document import SITES, table
from benchmarks.accuracy.trials import CASES, load
from localization import Layout, Survey, fit_path_loss
from localization.layout import PHONE_HEIGHT_M
from localization.mapfit.spots import group_rows
from localization.simulator import Radio, simulate_survey


def report() -> str:
    rows = []
    for name in ("office", "library"):
        site = read_site(SITES / name)
        assert site.survey is not None
        rows.append([f"{name}, survey", *noise(site.building.layout, site.survey.readings)])
    for case in CASES:
        if case.site.startswith("gimbal"):
            rows.append([case.site, *noise(load(case).layout, load(case).recording.readings)])
    layout = load(CASES[0]).layout
    simulated = simulate_survey(layout, Radio(layout, 0), np.random.default_rng(0), stay_s=20)
    rows.append(["Simulated, in the office's layout", *noise(layout, simulated)])
    header = [
        "Stands",
        "Exponent",
        "Between places, dB",
        "Within a stand, dB",
        "Both, dB",
        "Readings a beacon a second",
    ]
    return table(header, [[name, *(f"{figure:.1f}" for figure in figures)] for name, *figures in rows])


def noise(layout: Layout, stands: Survey) -> tuple[float, float, float, float, float]:
    """The fitted exponent, the standard deviations about that fit, and the rate of readings."""
    apart = np.nan_to_num(stands.xyz, nan=PHONE_HEIGHT_M) - layout.mounted_xyz[stands.beacon]
    distance = np.linalg.norm(apart, axis=1)
    fit = fit_path_loss(distance, stands.rssi)
    misses, (_, link) = stands.rssi - fit.model.rssi(distance), group_rows(stands.trace, stands.beacon)
    lasting = (np.bincount(link, misses) / np.bincount(link))[link]
    rate = len(misses) / sum(map(len, stands.traces())) / len(layout.beacon_floor)
    return fit.exponent, float(lasting.std()), float((misses - lasting).std()), float(misses.std()), rate
