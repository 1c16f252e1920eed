"""One phone through the whole per-scan path, under the faults that phones have."""

from dataclasses import replace

import numpy as np
import pytest

from localization import Locator, Options, Scan
from proximity import Range, RangeOptions
from proximity.fences import Fence
from proximity.pipeline import Phone, Setup
from proximity.zones import Area, Reach
from tests.localization.buildings import stand, surveyed_shop

WEST, IN_RANGE = 1, 2


def new_phone(memory=None):
    layout, _, _, calibration = surveyed_shop()
    fences = {
        WEST: Fence(Area(0, [(0, 0), (10, 0), (10, 12), (0, 12)])),
        IN_RANGE: Fence(Reach(0, Range.FAR, RangeOptions())),
    }
    setup = Setup(Locator(layout, calibration, Options()), RangeOptions(), fences)
    return Phone(setup, np.random.default_rng(0), memory)


def in_the_west(times):
    return [scan for scan, _ in stand(surveyed_shop()[1], (0, 3.0, 3.0), times)]


def events(phone, scans):
    return [crossing.kind for scan in scans for crossing in phone.hear(scan).crossings if crossing.zone == WEST]


@pytest.mark.parametrize("rssi", [-100.0, -7.0, -70.0])
def test_beacons_that_all_read_alike_give_no_confident_position_and_enter_nothing(rssi):
    phone = new_phone()
    steps = [phone.hear(Scan(time, np.arange(12), np.full(12, rssi))) for time in range(20)]
    assert min(step.position.accuracy for step in steps) > 10
    assert not any(step.plausible or step.crossings for step in steps)


def test_a_scan_that_is_sent_for_ever_loses_its_confidence_until_readings_change():
    phone, (stale,) = new_phone(), in_the_west([0])
    steps = [phone.hear(replace(stale, time=time)) for time in range(15)]
    assert steps[0].plausible
    assert not steps[-1].plausible
    assert steps[-1].position.accuracy > 10
    assert [phone.hear(scan) for scan in in_the_west(range(15, 20))][-1].position.accuracy < 4


@pytest.mark.parametrize(("gap_s", "expected"), [(2, []), (45, []), (300, ["exit", "enter"])])
def test_only_a_long_gap_is_an_exit(gap_s, expected):
    phone = new_phone()
    assert events(phone, in_the_west(range(10))) == ["enter"]
    assert events(phone, in_the_west(range(9 + gap_s, 19 + gap_s))) == expected


def test_a_phone_rebuilt_from_its_memory_does_not_enter_again():
    phone = new_phone()
    assert events(phone, in_the_west(range(10))) == ["enter"]
    rebuilt = new_phone(phone.memory)
    assert events(rebuilt, in_the_west(range(10, 20))) == []
    assert WEST in rebuilt.watch.stays
