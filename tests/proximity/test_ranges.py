import numpy as np
import pytest

from localization import Calibration, PathLoss, Scan
from proximity import Proximity, Range, RangeOptions, Ranger
from proximity.options import ALGORITHMS

VENUE = Calibration(ranging=PathLoss(-70, 2))


def scan(time, *rssi, beacon=0):
    return Scan(time, np.full(len(rssi), beacon), np.array(rssi, dtype=float))


def follow(ranger, values):
    return [ranger.update(scan(time, rssi))[0] for time, rssi in enumerate(values)]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("rssi", "expected"), [(-50, Range.IMMEDIATE), (-95, Range.FAR)])
def test_the_first_scan_gives_a_range(algorithm, rssi, expected):
    assert follow(Ranger(VENUE, RangeOptions(algorithm)), [rssi])[0].range is expected


def test_the_baseline_ignores_the_calibration_and_changes_at_once():
    found = follow(Ranger(VENUE, RangeOptions("moving-average")), [-53, -77])
    assert [each.range for each in found] == [Range.IMMEDIATE, Range.NEAR]
    assert found[1].distance == pytest.approx(10 ** (6 / 20))


def test_sra_averages_the_last_ten_readings():
    assert follow(Ranger(VENUE, RangeOptions("sra")), [-20] + [-80] * 5 + [-100] * 5)[-1].distance == pytest.approx(10)


def test_skf_reads_distance_from_the_kalman_filter():
    last = follow(Ranger(VENUE, RangeOptions("skf")), [-60, -66, -58, -71, -63, -64])[-1]
    assert last.distance == pytest.approx(10 ** ((65.362 - 70) / 20), rel=1e-3)


def test_a_range_changes_after_three_agreeing_scans_in_a_row():
    found = follow(Ranger(VENUE, RangeOptions("sra", window=1)), [-60, -90, -90, -75, -90, -90, -90])
    assert [each.range for each in found] == [Range.IMMEDIATE] * 6 + [Range.FAR]


def test_an_override_applies_to_its_own_beacon():
    ranger = Ranger(Calibration(PathLoss(-70, 2), overrides={1: PathLoss(-50, 2)}), RangeOptions())
    assert [ranger.update(scan(0, -70, beacon=beacon))[0].distance for beacon in (0, 1)] == pytest.approx([1, 10])


def test_zero_is_no_reading():
    ranger = Ranger(VENUE, RangeOptions())
    assert ranger.update(scan(0, 0)) == []
    assert ranger.update(scan(1, 0, -70))[0].distance == pytest.approx(1)


def test_a_silent_beacon_is_forgotten():
    ranger = Ranger(VENUE, RangeOptions())
    for time, beacon in [(0, 0), (1, 1), (8, 0)]:
        ranger.update(scan(time, -50, beacon=beacon))
    assert [each.beacon for each in ranger.current(15)] == [0]
    assert ranger.update(scan(60, -95))[0].range is Range.FAR


def test_a_stored_range_holds_until_three_scans_disagree():
    stored = Proximity(0, 0.5, Range.IMMEDIATE, time=-1)
    ranger = Ranger(VENUE, RangeOptions(), [stored])
    assert ranger.current(0) == [stored]
    assert [each.range for each in follow(ranger, [-95] * 3)] == [Range.IMMEDIATE, Range.IMMEDIATE, Range.FAR]


@pytest.mark.parametrize("wrong", [{"algorithm": "kalman"}, {"window": 0}, {"immediate_m": 4.0}])
def test_impossible_options_are_refused(wrong):
    with pytest.raises(ValueError, match=r"must|Choose"):
        RangeOptions(**wrong)
