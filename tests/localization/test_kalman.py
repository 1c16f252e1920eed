import numpy as np
import pytest

from localization.kalman import RssiKalman
from localization.options import KalmanConstants


def test_check_values_with_the_papers_constants():
    kalman = RssiKalman(KalmanConstants(), -60)
    smoothed = [kalman.update(rssi) for rssi in (-60, -66, -58, -71, -63, -64)]
    assert smoothed == pytest.approx([-60, -65.852, -60.340, -67.494, -65.784, -65.362], abs=6e-4)


def test_agrees_with_the_matrix_form_under_other_constants():
    kalman = RssiKalman(KalmanConstants(step=1.0, initial_variance=9, process_noise=0.5, measurement_noise=16), -70)
    f, x, p = np.array([[1, 1.0], [0, 1]]), np.array([-70.0, 0]), 9 * np.eye(2)
    for z in np.random.default_rng(0).normal(-70, 5, 50):
        x, p = f @ x, f @ p @ f.T + 0.5 * np.eye(2)
        gain = p[:, 0] / (p[0, 0] + 16)
        x, p = x + gain * (z - x[0]), p - np.outer(gain, p[0])
        assert kalman.update(z) == pytest.approx(x[0])
