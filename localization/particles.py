"""The steps that the particle filters share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

# A round Gaussian holds 68% of its mass within this many times its root-mean-square radius: sqrt(-ln 0.32).
RADIUS_PER_RMS = 1.067


def normalize(log_weights: Floats) -> Floats:
    """Weights that sum to 1, however small the likelihoods are."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def systematic_resample(weights: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """The indices of the survivors: one random offset, then even steps along the cumulative weights."""
    count = len(weights)
    cumulative = np.add.accumulate(weights, dtype=np.float64)
    ends = (cumulative * (count / cumulative.item(-1)) + rng.random()).astype(np.intp)
    ends[-1] = count
    # Particle i takes the slots from ends[i - 1] up to ends[i], so slot j holds the number of ends at or below j.
    return np.add.accumulate(np.bincount(ends, minlength=count)[:count])


def mean_and_radius(points: Floats, weights: Floats) -> tuple[list[float], float]:
    """The weighted mean of points given as a row per axis, and the horizontal 68% radius around it."""
    mean = points @ weights
    variance = ((points[:2] - mean[:2, None]) ** 2 @ weights).sum()
    return mean.tolist(), RADIUS_PER_RMS * float(variance) ** 0.5
