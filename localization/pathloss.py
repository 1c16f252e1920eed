"""The log-distance model, rssi = C − 10·n·log10(d), and its least-squares fit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_SAMPLES = 3  # two fix the line, and the third gives it an interval
MIN_EXPONENT = 0.01  # flatter than this, a difference of 1 dB means ten orders of magnitude in distance
USUAL_EXPONENTS = (0.8, 6.0)  # from corridors that guide the signal to buildings with many walls
HIGH_LEVERAGE = 0.9  # share of the fit at one distance that rests on that distance's own samples
LOW_R_SQUARED = 0.3  # below this, distance explains too little of the RSSI to be read from it
DISTANCE_DECADES = (-3.0, 3.0)  # 1 mm to 1 km: no reading means anything outside, and powers stay finite


class CalibrationError(ValueError):
    """The samples cannot give a model. The message says why."""


@dataclass(frozen=True)
class PathLoss:
    """C in dBm, and n."""

    rssi_at_1m: float
    exponent: float

    def rssi(self, distance: ArrayLike) -> NDArray[np.float64]:
        """The expected RSSI at distances in metres."""
        return self.rssi_at_1m - 10 * self.exponent * np.log10(distance)

    def distance(self, rssi: float) -> float:
        """The distance in metres at which this RSSI is expected."""
        decades = (self.rssi_at_1m - rssi) / (10 * (self.exponent if self.exponent > MIN_EXPONENT else MIN_EXPONENT))
        least, most = DISTANCE_DECADES
        return 10 ** (least if decades < least else most if decades > most else decades)


# Free space, and a beacon of middling power heard by a phone in the hand.
DEFAULT_PATH_LOSS = PathLoss(rssi_at_1m=-65.0, exponent=2.0)


@dataclass(frozen=True)
class PathLossFit:
    """A fitted model with its 95% intervals as (low, high)."""

    exponent: float
    rssi_at_1m: float
    exponent_ci: tuple[float, float]
    rssi_at_1m_ci: tuple[float, float]
    r_squared: float
    samples: int
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> PathLoss:
        return PathLoss(self.rssi_at_1m, self.exponent)


def fit_path_loss(distance: ArrayLike, rssi: ArrayLike) -> PathLossFit:
    """Fit RSSI samples taken at known distances in metres, or raise CalibrationError."""
    # Imported here so that the value types above stay cheap to import.
    from scipy.special import stdtrit

    distances, y = np.asarray(distance, dtype=np.float64), np.asarray(rssi, dtype=np.float64)
    _check_samples(distances, y)
    x, count = -10 * np.log10(distances), len(y)
    exponent, rssi_at_1m = _fit_line(x, y)
    if exponent < MIN_EXPONENT:
        trend = "rises" if exponent < -MIN_EXPONENT else "does not fall"
        raise CalibrationError(f"RSSI {trend} with distance. Check that each sample has its own distance and sign.")

    squared_error = float(((y - rssi_at_1m - exponent * x) ** 2).sum())
    r_squared = 1 - squared_error / float(y.var() * count)
    margin = float(stdtrit(count - 2, 0.975)) * math.sqrt(squared_error / (count - 2))
    exponent_margin = margin / math.sqrt(x.var() * count)
    level_margin = exponent_margin * math.sqrt((x**2).mean())
    return PathLossFit(
        exponent=exponent,
        rssi_at_1m=rssi_at_1m,
        exponent_ci=(exponent - exponent_margin, exponent + exponent_margin),
        rssi_at_1m_ci=(rssi_at_1m - level_margin, rssi_at_1m + level_margin),
        r_squared=r_squared,
        samples=count,
        warnings=(*_leverage_warnings(distances, x, y), *_quality_warnings(exponent, r_squared)),
    )


def _check_samples(distances: NDArray[np.float64], rssi: NDArray[np.float64]) -> None:
    if distances.ndim != 1 or distances.shape != rssi.shape:
        raise CalibrationError("Give one distance for each RSSI value.")
    if not (np.isfinite(distances).all() and np.isfinite(rssi).all()):
        raise CalibrationError("Every distance and RSSI must be a finite number.")
    if len(rssi) < MIN_SAMPLES:
        raise CalibrationError(f"Too few samples: {len(rssi)}. Give at least {MIN_SAMPLES}, at several distances.")
    if distances.min() <= 0:
        raise CalibrationError(f"A distance must be above 0 m, not {distances.min():g}. Use 0.01 for touching.")
    if math.isclose(distances.min(), distances.max(), rel_tol=1e-6):
        raise CalibrationError(f"All samples are at a single distance, {distances[0]:g} m. Measure at two or more.")


def _fit_line(x: NDArray[np.float64], y: NDArray[np.float64]) -> tuple[float, float]:
    slope = float(((x - x.mean()) * (y - y.mean())).mean() / x.var())
    return slope, float(y.mean() - slope * x.mean())


def _leverage_warnings(distances: NDArray[np.float64], x: NDArray[np.float64], y: NDArray[np.float64]) -> list[str]:
    values, group = np.unique(distances, return_inverse=True)
    if len(values) <= MIN_SAMPLES:
        return []  # with so few distances, each end has high leverage however well they were chosen
    leverage = np.bincount(group, (1 + (x - x.mean()) ** 2 / x.var()) / len(x))
    worst = int(leverage.argmax())
    if leverage[worst] < HIGH_LEVERAGE:
        return []
    without, _ = _fit_line(x[group != worst], y[group != worst])
    return [
        f"The point at {values[worst]:g} m dominates the fit (leverage {leverage[worst]:.2f}). "
        f"Without it the exponent is {without:.3f}."
    ]


def _quality_warnings(exponent: float, r_squared: float) -> list[str]:
    warnings = []
    low, high = USUAL_EXPONENTS
    if not low <= exponent <= high:
        warnings.append(f"An exponent of {exponent:.2f} is unusual indoors, where it lies from {low:g} to {high:g}.")
    if r_squared < LOW_R_SQUARED:
        warnings.append(f"Distance explains little of the RSSI (R² {r_squared:.2f}). Measure over a wider span.")
    return warnings
