import numpy as np
import pytest
from scipy import stats

from localization import CalibrationError, PathLoss, fit_path_loss

# Mean RSSI from touching to 7 m in the two rooms of the paper by Zafari et al.
ROOM_1 = [0.0001, *range(1, 8)], [-26.8692, -59.9565, -64.4782, -67.6086, -68.4347, -69.4347, -70.5652, -72.2173]
ROOM_2 = [0.001, *range(1, 8)], [-23.1034, -61, -67.3448, -67.9655, -68.5, -69, -69.9310, -69.4827]


@pytest.mark.parametrize(
    ("room", "exponent", "level", "r_squared", "without_first"),
    [
        (ROOM_1, (0.9116, 0.8272, 0.9960), (-62.785, -64.07, -61.50), 0.9915, "1.380"),
        (ROOM_2, (1.2463, 1.139, 1.354), (-60.947, -62.24, -59.66), 0.9926, "0.944"),
    ],
)
def test_reproduces_the_papers_fits_and_warns_of_their_first_point(room, exponent, level, r_squared, without_first):
    fit = fit_path_loss(*room)
    assert (fit.exponent, *fit.exponent_ci) == pytest.approx(exponent, abs=6e-4)
    assert (fit.rssi_at_1m, *fit.rssi_at_1m_ci) == pytest.approx(level, abs=6e-3)
    assert fit.r_squared == pytest.approx(r_squared, abs=6e-5)
    (warning,) = fit.warnings
    assert f"{room[0][0]:g} m" in warning
    assert without_first in warning


def test_agrees_with_scipy_and_has_no_warning_on_even_samples():
    distance = np.repeat(np.arange(1.0, 8), 20)
    rssi = -60 - 22 * np.log10(distance) + np.random.default_rng(0).normal(0, 4, len(distance))
    fit, expected = fit_path_loss(distance, rssi), stats.linregress(-10 * np.log10(distance), rssi)
    assert fit.exponent_ci == pytest.approx(stats.t.interval(0.95, 138, expected.slope, expected.stderr))
    assert fit.rssi_at_1m_ci == pytest.approx(
        stats.t.interval(0.95, 138, expected.intercept, expected.intercept_stderr)
    )
    assert (fit.samples, fit.warnings) == (140, ())


@pytest.mark.parametrize(
    ("distance", "rssi", "reason"),
    [
        ([2, 2, 2], [-60, -61, -62], "single distance"),
        ([1, 2, 4], [-70, -65, -60], "rises"),
        ([1, 2, 4], [-70, -70, -70], "does not fall"),
        ([1, 2], [-60, -66], "Too few"),
        ([0, 1, 2], [-30, -60, -66], "above 0"),
        ([1, 2, 4], [-60, np.nan, -70], "finite"),
        ([1, 2, 4], [-60, -70], "one distance for each"),
    ],
)
def test_refuses_with_the_reason(distance, rssi, reason):
    with pytest.raises(CalibrationError, match=reason):
        fit_path_loss(distance, rssi)


def test_distance_inverts_rssi_and_stays_finite():
    assert PathLoss(-60, 2).distance(-80) == pytest.approx(10)
    assert PathLoss(-60, 2).rssi(10) == pytest.approx(-80)
    assert PathLoss(-60, 0).distance(-127) == 1000
