from dataclasses import replace

import numpy as np
import pytest

from localization import Calibration, CalibrationError, Locator, Options, PathLoss, RangingSamples, calibrate
from localization.validation import cross_validate, evaluate
from tests.localization.buildings import errors, shop, stand, surveyed_shop, track, unplaced, walk

MAP = Options("kfpf-map")


def ranging(model, distances=(1, 2, 4, 8), beacon=-1):
    distance = np.repeat(np.array(distances, dtype=float), 10)
    return RangingSamples(distance, model.rssi(distance), np.full(len(distance), beacon))


def joined(*parts):
    return RangingSamples(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])))


def test_nothing_measured_is_the_default_model():
    assert calibrate(shop()) == Calibration()
    assert calibrate(shop(), survey=surveyed_shop()[2].select(np.array([], dtype=int))) == Calibration()


def test_ranges_prefer_ranging_and_positions_prefer_the_survey():
    layout, _, survey, surveyed = surveyed_shop()
    shares = []
    both, ranged = (
        calibrate(layout, ranging(PathLoss(-50, 3)), survey, shares.append),
        calibrate(layout, ranging(PathLoss(-50, 3))),
    )
    assert (both.ranging.rssi_at_1m, both.ranging.exponent) == pytest.approx((-50, 3))
    assert both.ranging == ranged.ranging == ranged.positioning
    assert both.positioning == surveyed.positioning == surveyed.ranging
    assert surveyed.positioning.exponent == pytest.approx(2.2, abs=0.4)
    assert shares == sorted(shares)
    assert len(shares) > 3
    assert shares[-1] == 1


def test_beacons_measured_by_name_get_their_own_models():
    parts = ranging(PathLoss(-50, 3), beacon=2), ranging(PathLoss(-70, 2), [1], beacon=5), ranging(PathLoss(-60, 2))
    calibration = calibrate(shop(), joined(*parts))
    assert set(calibration.overrides) == {2, 5}
    assert (calibration.overrides[2].rssi_at_1m, calibration.overrides[2].exponent) == pytest.approx((-50, 3))
    assert calibration.overrides[5].rssi_at_1m == pytest.approx(-70)
    assert calibration.overrides[5].exponent == calibration.ranging.exponent


def test_ranging_at_one_distance_is_refused():
    with pytest.raises(CalibrationError, match="single distance"):
        calibrate(shop(), ranging(PathLoss(-60, 2), [1]))


def test_a_mirrored_survey_gets_a_warning():
    layout, _, survey, calibration = surveyed_shop()
    assert calibration.warnings == ()
    assert "mirrored" in calibrate(layout, survey=replace(survey, xyz=survey.xyz * [1, -1, 1] + [0, 12, 0])).warnings[0]


@pytest.mark.parametrize("readings", [1, 2, 30, 300])
@pytest.mark.parametrize("placed", [True, False])
def test_a_tiny_survey_still_gives_positions(readings, placed):
    layout, radio, survey, _ = surveyed_shop(2)
    layout = layout if placed else unplaced(layout)
    locator = Locator(layout, calibrate(layout, survey=survey.select(np.arange(readings))), MAP)
    recording = stand(radio, (0, 2, 2), range(20))
    assert np.isfinite(found := errors(track(locator, recording), recording)).all()
    assert len(found) > 10


def test_a_survey_of_one_corner_does_not_spoil_the_rest():
    layout, radio, survey, _ = surveyed_shop()
    corner = calibrate(layout, survey=survey.select((survey.xyz[:, 0] < 6) & (survey.xyz[:, 1] < 6)))
    recording = walk(layout, radio, 400)
    partly, without = (
        errors(track(Locator(layout, each, MAP), recording), recording) for each in (corner, Calibration())
    )
    assert partly.mean() < 1.15 * without.mean()


def test_a_survey_by_two_phones_is_as_good_as_by_one():
    layout, radio, survey, calibration = surveyed_shop()
    mixed = calibrate(layout, survey=replace(survey, rssi=survey.rssi - 15 * (survey.xyz[:, 0] > 10)))
    recording = walk(layout, radio, 300)
    two, one = (errors(track(Locator(layout, each, MAP), recording), recording) for each in (mixed, calibration))
    assert two.mean() < 1.15 * one.mean()


def test_cross_validation_is_stricter_than_scoring_the_fitted_survey():
    layout, _, survey, calibration = surveyed_shop()
    shares = []
    held_out, fitted = (
        cross_validate(layout, None, survey, MAP, shares.append),
        evaluate(layout, calibration, survey, MAP),
    )
    assert held_out.count == fitted.count == len(np.unique(survey.time))
    assert 1.15 * fitted.mean < held_out.mean < cross_validate(layout, None, survey, Options("pf")).mean
    assert shares[-1] == 1


def test_repeats_of_a_point_are_held_out_together():
    layout, _, survey, _ = surveyed_shop()
    two_points = survey.select(survey.trace < 2)
    assert cross_validate(layout, None, replace(two_points, trace=two_points.time.astype(int)), MAP) is None


def test_nothing_to_score_is_none():
    layout, _, survey, _ = surveyed_shop()
    assert cross_validate(layout, None, None, MAP) is None
    assert cross_validate(unplaced(layout), None, survey, Options("pf")) is None
    assert evaluate(unplaced(layout), Calibration(), survey, MAP) is None
