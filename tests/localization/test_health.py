import json
from dataclasses import astuple

import numpy as np
import pytest

from localization import Calibration, Locator, Options, Position, Scan
from localization.health import Agreement, probably_moved, residuals
from localization.simulator import Handset, Radio
from tests.localization.buildings import moved_beacons, shop, surveyed_shop, walk

AT = Position(0.0, 0, 5.0, 3.0, 1.2, 2.0)


def traffic(layout):
    radio = Radio(layout, seed=0)
    return [[scan for scan, _ in walk(layout, radio, 150, seed, Handset(4.0 * seed - 8))] for seed in range(5)]


@pytest.mark.parametrize("surveyed", [True, False])
def test_no_beacon_in_its_place_is_taken_for_moved(surveyed):
    locator = Locator(shop(), surveyed_shop()[3] if surveyed else Calibration(), Options("kfpf-map"))
    assert moved_beacons(locator, traffic(shop())) == set()


def test_a_surveyed_venue_names_the_moved_beacon_and_no_other():
    moved = shop()
    moved.beacon_xyz[1, :2] = 14, 9
    assert moved_beacons(Locator(shop(), surveyed_shop()[3], Options("kfpf-map")), traffic(moved)) == {1}


def test_residuals_leave_out_the_phones_offset():
    locator = Locator(shop(), Calibration(), Options("pf"))
    rssi = np.array([locator.expected_rssi(beacon, 0, (AT.x, AT.y)) for beacon in range(5)]) - 12 + [0, 0, 9, 0, 0]
    beacons, values = residuals(locator, Scan(0, np.arange(5), rssi), AT)
    assert beacons.tolist() == [0, 1, 2, 3, 4]
    assert values == pytest.approx([0, 0, 9, 0, 0], abs=1e-3)
    assert not len(residuals(locator, Scan(0, np.arange(3), rssi[:3]), AT)[0])


def test_agreements_add_up_and_survive_json():
    total = Agreement.of(np.float32(1)) + Agreement.of(7)
    assert (total.bias_db, total.scatter_db) == (4, 3)
    assert Agreement(*json.loads(json.dumps(astuple(total)))) == total
    assert total.faded(0.5) == Agreement(1, 4, 25)


def test_a_weak_battery_or_little_traffic_is_no_move():
    usual = {name: Agreement(1000, 0, 25_000) for name in "abcd"}
    weak, rare, moved = Agreement(1000, -15_000, 250_000), Agreement(20, 0, 5000), Agreement(1000, 0, 100_000)
    assert probably_moved({**usual, "weak": weak, "rare": rare, "moved": moved}) == {"moved"}
