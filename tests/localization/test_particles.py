import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localization.particles import mean_and_radius, normalize, systematic_resample


@given(st.lists(st.floats(-2000, 0), min_size=1, max_size=50), st.integers(0, 100))
def test_each_particle_gets_its_share_of_copies_to_within_one(log_weights, seed):
    weights = normalize(np.array(log_weights))
    survivors = systematic_resample(weights, np.random.default_rng(seed))
    assert len(survivors) == len(weights)
    assert np.abs(np.bincount(survivors, minlength=len(weights)) - weights * len(weights)).max() < 1 + 1e-9


def test_the_radius_holds_68_percent_of_a_round_cloud():
    points = np.random.default_rng(0).normal([[3], [4]], 2, (2, 20_000))
    mean, radius = mean_and_radius(points, np.full(20_000, 1 / 20_000))
    assert mean == pytest.approx([3, 4], abs=0.05)
    assert (np.hypot(points[0] - 3, points[1] - 4) < radius).mean() == pytest.approx(0.68, abs=0.01)
