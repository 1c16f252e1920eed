"""How far estimates are from the truth, in metres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class ErrorSummary:
    count: int
    mean: float
    median: float
    p90: float


def summarize_errors(errors: ArrayLike) -> ErrorSummary:
    """Summarize one error per scan. There must be at least one."""
    values = np.asarray(errors, dtype=np.float64)
    if not values.size:
        raise ValueError("There are no errors to summarize.")
    median, p90 = np.percentile(values, [50, 90]).tolist()
    return ErrorSummary(values.size, float(values.mean()), median, p90)


def e2d(true: ArrayLike, estimates: ArrayLike) -> float:
    """The paper's E2D: the horizontal error of the mean of the estimates (a row each) at one standing point.

    Averaging first makes it kinder than the error of each scan, so the two must not be compared.
    """
    return float(np.hypot(*(np.mean(np.asarray(estimates)[:, :2], axis=0) - np.asarray(true)[:2])))


def e3d(true: ArrayLike, estimates: ArrayLike) -> float:
    """The paper's E3D: E2D plus the error of the mean height."""
    return e2d(true, estimates) + abs(float(np.asarray(estimates)[:, 2].mean() - np.asarray(true)[2]))
