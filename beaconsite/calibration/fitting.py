"""Fits a calibration and measures its error."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from beaconsite.calibration import versions
from beaconsite.calibration.models import Calibration
from beaconsite.venues.building import Building
from localization import calibration as fitted
from localization.layout import Layout
from localization.options import Options
from localization.pathloss import fit_path_loss
from localization.readings import RangingSamples, Survey

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Fit:
    models: fitted.Calibration
    ranging_fit: dict[str, Any] | None
    error: dict[str, Any] | None

    def store(self, calibration: Calibration, building: Building) -> None:
        calibration.ranging_fit, calibration.error = self.ranging_fit, self.error
        versions.store(calibration, self.models, building)


def fit(
    layout: Layout, ranging: RangingSamples | None, survey: Survey | None, options: Options, progress: Progress
) -> Fit:
    """Raises CalibrationError when the measurements give no model."""
    models = fitted.calibrate(layout, ranging, survey, progress)
    ranging_fit = asdict(fit_path_loss(ranging.distance, ranging.rssi)) if ranging and len(ranging.rssi) else None
    return Fit(models, ranging_fit, None)
