from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely

from localization import Floor, Layout
from localization.simulator import Handset, Radio, Walker, simulate_survey
from tests.localization.buildings import SHELF, STAIRS, WALL, shop, stand, unplaced


def mean_rssi(layout, place, handset=Handset(0.0)):  # noqa: B008 (it is frozen)
    """Averaged over 200 beacons in one spot, so that shadowing cancels."""
    crowd = Layout(layout, np.zeros(200, dtype=np.intp), np.tile([1.0, 5.0, 1.2], (200, 1)))
    return np.concatenate([scan.rssi for scan, _ in stand(Radio(crowd, 0), place, range(10), 0, handset)]).mean()


def test_distance_walls_floors_and_phones_change_the_level():
    room = Floor(20, 10)
    near = mean_rssi((room,), (0, 2, 5))
    assert near == pytest.approx(-61, abs=1)
    assert mean_rssi((room,), (0, 5, 5)) - near == pytest.approx(-12, abs=1.5)
    assert mean_rssi((replace(room, walls=(((1.5, 0), (1.5, 9)),)),), (0, 2, 5)) - near == pytest.approx(-4, abs=0.3)
    assert mean_rssi((replace(room, walls=(((3, 0), (3, 9)),)),), (0, 2, 5)) == near
    assert mean_rssi((room, replace(room, level=1)), (1, 2, 5)) < near - 20
    assert mean_rssi((room,), (0, 2, 5), Handset(7)) - near == pytest.approx(7, abs=0.3)


def test_shadowing_is_shared_by_nearby_places_only():
    ring = Layout((Floor(40, 40),), np.zeros(300, dtype=np.intp), np.tile([20.0, 20.0, 1.2], (300, 1)))
    radio = Radio(ring, 0, packets=100)
    here, beside, opposite = (
        np.array(list(stand(radio, (0, x, y), [0], seed)[0][0].means().values()))
        for seed, (x, y) in enumerate([(25, 20), (25, 21), (15, 20)])
    )
    assert np.std(here - beside) < 0.8 * np.std(here - opposite)


def test_unplaced_beacons_are_silent():
    assert not len(stand(Radio(unplaced(shop()), 0), (0, 1, 1), [0])[0][0].rssi)


def test_a_walker_avoids_solid_things_and_changes_floor_at_the_stairs():
    walker = Walker(shop(2), np.random.default_rng(1), stairs=[STAIRS])
    steps = list(pairwise(walker.advance(0.25) for _ in range(8000)))
    lines = shapely.linestrings([(a[1:], b[1:]) for a, b in steps])
    assert not shapely.intersects(lines, shapely.Polygon(SHELF) | shapely.LineString(WALL)).any()
    assert shapely.length(lines).max() < 0.25 * 1.3
    assert 0.2 < np.mean([a == b for a, b in steps]) < 0.9
    assert {b[1:] for a, b in steps if a[0] != b[0]} == {STAIRS}


def test_go_to_reaches_the_goal_or_the_edge_of_what_covers_it():
    walker = Walker(shop(2), np.random.default_rng(0), floor=0, stairs=[STAIRS])
    walker.go_to(1, 2.0, 2.0, stay_s=1000)
    assert walker.advance(200) == (1, 2.0, 2.0)
    walker.go_to(1, 8.0, 5.6, stay_s=1000)
    assert walker.advance(200) == pytest.approx((1, 8.0, 5.25))


def test_a_survey_covers_every_floor_and_repeats_with_its_seed():
    first, second = (simulate_survey(shop(2), Radio(shop(2), 3), np.random.default_rng(0)) for _ in range(2))
    assert np.array_equal(first.rssi, second.rssi)
    assert set(first.floor) == {0, 1}
    assert not shapely.contains_xy(shapely.Polygon(SHELF), first.xyz[:, :2]).any()
