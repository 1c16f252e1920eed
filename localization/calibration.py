"""Fitting a venue's models from whatever it has measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from localization.layout import PHONE_HEIGHT_M, Layout
from localization.pathloss import DEFAULT_PATH_LOSS, CalibrationError, PathLoss, PathLossFit, fit_path_loss
from localization.radiomap import RadioMap
from localization.readings import RangingSamples, Survey

MIN_OVERRIDE_SAMPLES = 10  # fewer leave a beacon's own level less certain than beacons differ
MIN_OVERRIDE_DISTANCES = 3  # fewer cannot tell a beacon's own exponent from a reflection
MIN_SURVEY_DISTANCE_M = 0.5  # survey places are not exact enough for the logarithm of anything shorter


@dataclass(frozen=True)
class Calibration:
    """The models for ranges and for positions, where None is the default model. `overrides` is by beacon index."""

    ranging: PathLoss | None = None
    positioning: PathLoss | None = None
    overrides: Mapping[int, PathLoss] = field(default_factory=dict)
    radio_map: RadioMap | None = None
    warnings: tuple[str, ...] = ()

    def for_ranging(self, beacon: int) -> PathLoss:
        return self.overrides.get(beacon) or self.ranging or DEFAULT_PATH_LOSS

    def for_positioning(self, beacon: int) -> PathLoss:
        return self.overrides.get(beacon) or self.positioning or DEFAULT_PATH_LOSS


def calibrate(
    layout: Layout,
    ranging: RangingSamples | None = None,
    survey: Survey | None = None,
    progress: Callable[[float], None] | None = None,
) -> Calibration:
    """Fit what the measurements allow. `progress` is called with the share done, from 0 to 1.

    Ranges prefer the ranging samples and positions prefer the survey. Ranging samples that give no model raise
    CalibrationError; a survey that gives no path loss leaves a warning.
    """
    warnings: list[str] = []
    ranged = surveyed = None
    overrides: dict[int, PathLoss] = {}
    if ranging is not None and len(ranging.rssi):
        fit = fit_path_loss(ranging.distance, ranging.rssi)
        ranged, overrides = fit.model, _fit_overrides(ranging, fit.model)
        warnings += fit.warnings
    if survey is not None and len(survey.rssi):
        try:
            survey_fit = _fit_survey(layout, survey)
            surveyed = survey_fit.model if survey_fit else None
        except CalibrationError as error:
            warnings.append(f"The survey gives no path loss. {error}")
    if progress:
        progress(1.0)
    return Calibration(ranged or surveyed, surveyed or ranged, overrides, None, tuple(warnings))


def _fit_survey(layout: Layout, survey: Survey) -> PathLossFit | None:
    """Path loss from the readings of placed beacons on the phone's own floor, if there are any."""
    rows = survey.select(layout.placed[survey.beacon] & (layout.beacon_floor[survey.beacon] == survey.floor))
    if not len(rows.rssi):
        return None
    apart = np.nan_to_num(rows.xyz, nan=PHONE_HEIGHT_M) - layout.mounted_xyz[rows.beacon]
    return fit_path_loss(np.maximum(np.linalg.norm(apart, axis=1), MIN_SURVEY_DISTANCE_M), rows.rssi)


def _fit_overrides(ranging: RangingSamples, venue: PathLoss) -> dict[int, PathLoss]:
    """A model for each beacon that was measured by name, unless all the samples are that one beacon's."""
    overrides = {}
    for beacon in np.unique(ranging.beacon[ranging.beacon >= 0]).tolist():
        own = ranging.beacon == beacon
        if own.sum() >= MIN_OVERRIDE_SAMPLES and not own.all():
            overrides[beacon] = _fit_beacon(ranging.distance[own], ranging.rssi[own], venue)
    return overrides


def _fit_beacon(distance: np.ndarray, rssi: np.ndarray, venue: PathLoss) -> PathLoss:
    """The beacon's own fit where that is sound, or else its own level with the venue's exponent."""
    own_level = PathLoss(venue.rssi_at_1m + float((rssi - venue.rssi(distance)).mean()), venue.exponent)
    if len(np.unique(distance)) < MIN_OVERRIDE_DISTANCES:
        return own_level
    try:
        fit = fit_path_loss(distance, rssi)
    except CalibrationError:
        return own_level
    return own_level if fit.warnings else fit.model
