"""What every position algorithm must do."""

import math
import subprocess
import sys
from dataclasses import astuple, replace

import numpy as np
import pytest

import localization
from localization import Calibration, Floor, Layout, Locator, Options, PathLoss, Position, Scan
from localization.layout import PHONE_HEIGHT_M
from localization.options import ALGORITHMS
from tests.localization.buildings import errors, shop, stand, surveyed_shop, track, unplaced, walk

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
particle_filters = pytest.mark.parametrize("algorithm", ["pf", "kfpf", "kfpf-map"])


def locator(algorithm, floors=1, **options):
    layout, _, _, calibration = surveyed_shop(floors)
    return Locator(layout, calibration, Options(algorithm, **options))


def exact_scans(layout, xyz, model, count=30):
    rssi = model.rssi(np.linalg.norm(layout.beacon_xyz - xyz, axis=1))
    return [(Scan(time, np.arange(len(rssi)), rssi), None) for time in range(count)]


@every_algorithm
def test_follows_a_walker_better_than_the_middle_of_the_room_does(algorithm):
    layout, radio, *_ = surveyed_shop()
    recording = walk(layout, radio, 300)
    middle = np.mean([math.dist((10, 6), place[1:]) for _, place in recording])
    assert errors(track(locator(algorithm), recording), recording).mean() < 0.65 * middle


@every_algorithm
def test_follows_a_change_of_floor_within_ten_seconds_without_flicker(algorithm):
    radio = surveyed_shop(2)[1]
    recording = stand(radio, (1, 18, 6), range(60)) + stand(radio, (0, 18, 6), range(60, 120), seed=1)
    floors = [found.floor for found in track(locator(algorithm, floors=2), recording) if found]
    assert floors[:60] == [1] * 60
    assert floors[-50:] == [0] * 50
    assert np.count_nonzero(np.diff(floors)) == 1


@every_algorithm
def test_two_floors_that_score_alike_do_not_flicker(algorithm):
    layout, radio = shop(2), surveyed_shop()[1]
    both = zip(stand(radio, (0, 9, 3), range(200)), stand(radio, (0, 9, 3), range(200), seed=1), strict=True)
    scans = [Scan(a.time, np.r_[a.beacons, b.beacons + 12], np.r_[a.rssi, b.rssi]) for (a, _), (b, _) in both]
    found = track(Locator(layout, Calibration(), Options(algorithm)), [(scan, None) for scan in scans])
    assert np.count_nonzero(np.diff([each.floor for each in found[5:] if each])) <= 1


@every_algorithm
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("particles", [1, 300])
def test_gives_plain_finite_numbers_on_the_floor_whatever_it_hears(algorithm, dimensions, particles):
    rng, time, recording = np.random.default_rng(0), 1.7e9, []
    for rssi in [-100, -7, -127, -2, None] * 20:
        time += float(rng.choice([0, 0, 0.001, 1, 1, 3, 20, 300, 1e6]))
        beacons = rng.integers(24, size=rng.integers(1, 40))
        values = rng.uniform(-127, -2, len(beacons)) if rssi is None else np.full(len(beacons), float(rssi))
        recording.append((Scan(time, beacons, values), None))
    found = [
        each for each in track(locator(algorithm, 2, dimensions=dimensions, particles=particles), recording) if each
    ]
    assert len(found) > 80
    for position in found:
        assert [type(value) for value in astuple(position)] == [float, int, float, float, float, float]
        assert np.isfinite(astuple(position)).all()
        assert 0 <= position.x <= 20
        assert 0 <= position.y <= 12
        assert position.accuracy > 0
        assert dimensions == 3 or position.z == PHONE_HEIGHT_M


@particle_filters
def test_a_seed_fixes_the_track_whatever_other_phones_did(algorithm):
    layout, radio, *_ = surveyed_shop()
    recording, shared = walk(layout, radio, 20), locator(algorithm)
    other = track(shared, recording[::-1][:1], seed=2)
    assert track(shared, recording, seed=1) == track(locator(algorithm), recording, seed=1)
    assert track(shared, recording[::-1][:1], seed=3) != other


@every_algorithm
def test_a_scan_of_nothing_or_of_unplaced_beacons_gives_no_position(algorithm):
    nowhere = Locator(unplaced(shop()), Calibration(), Options(algorithm))
    assert not nowhere.can_locate
    assert track(nowhere, [(Scan(0, np.array([3]), np.array([-60.0])), None)]) == [None]
    assert track(locator(algorithm), [(Scan(0, np.array([], dtype=int), np.array([])), None)]) == [None]


@every_algorithm
@pytest.mark.parametrize(("floors", "beacons"), [((), 0), ((), 2), ((Floor(5, 5),), 0)])
def test_an_empty_venue_cannot_locate(algorithm, floors, beacons):
    layout = Layout(floors, np.full(beacons, -1), np.full((beacons, 3), np.nan))
    empty = Locator(layout, Calibration(), Options(algorithm))
    assert not empty.can_locate
    assert track(empty, [(Scan(0, np.arange(beacons), np.full(beacons, -60.0)), None)]) == [None]


@particle_filters
def test_resumes_around_a_stored_position(algorithm):
    lone = Locator(
        Layout((Floor(20, 20),), np.array([0]), np.array([[10, 10, 1.2]])), Calibration(), Options(algorithm)
    )
    five_metres = [(Scan(100.0, np.array([0]), np.array([-79.0])), None)]
    for x in (5.0, 15.0):
        (found,) = track(lone, five_metres, last=Position(99.0, 0, x, 10.0, 1.2, 1.0))
        assert math.dist((found.x, found.y), (x, 10)) < 1.5


@particle_filters
def test_a_stored_position_on_a_floor_that_is_gone_is_ignored(algorithm):
    recording = stand(surveyed_shop()[1], (0, 3, 3), range(3))
    gone = Position(-1.0, 4, 90.0, 90.0, 1.2, 1.0)
    assert track(locator(algorithm), recording, last=gone) == track(locator(algorithm), recording)


@particle_filters
def test_tells_high_from_low_in_3d(algorithm):
    corners = np.array([(x, y, z) for x in (0, 2.0) for y in (0, 2.0) for z in (0, 2.2)])
    booth, model = Layout((Floor(2, 2),), np.zeros(8, dtype=int), corners), PathLoss(-60, 3)
    spatial = Locator(booth, Calibration(positioning=model), Options(algorithm, dimensions=3))
    low, high = (track(spatial, exact_scans(booth, (0.5, 0.5, z), model))[-1].z for z in (0.4, 2.0))
    assert low < 1.0
    assert high > 1.4


@particle_filters
def test_overrides_correct_beacons_that_are_set_louder(algorithm):
    layout, model, loud = shop(), PathLoss(-60, 2), [9, 10, 11]
    recording = exact_scans(layout, (5, 3, 1.2), model)
    plain = Calibration(positioning=model)
    usual = track(Locator(layout, plain, Options(algorithm)), recording)[-1]
    recording = [(replace(scan, rssi=scan.rssi + 20 * np.isin(scan.beacons, loud)), None) for scan, _ in recording]
    corrected = replace(plain, overrides=dict.fromkeys(loud, PathLoss(-40, 2)))
    wrong, right = (track(Locator(layout, each, Options(algorithm)), recording)[-1] for each in (plain, corrected))
    off_right, off_wrong = (math.dist((each.x, each.y), (usual.x, usual.y)) for each in (right, wrong))
    assert off_right < 1 < off_wrong


def test_the_centroid_weighs_by_power():
    (found,) = track(locator("centroid"), [(Scan(0, np.array([0, 3]), np.array([-60.0, -70.0])), None)])
    assert (found.x, found.y) == pytest.approx(((10 * 1 + 7) / 11, 1))


@pytest.mark.parametrize("wrong", [{"algorithm": "knn"}, {"particles": 0}, {"dimensions": 1}])
def test_impossible_options_are_refused(wrong):
    with pytest.raises(ValueError, match=r"must|Choose"):
        Options(**wrong)


def test_the_public_names_exist_and_the_options_load_nothing_heavy():
    assert [getattr(localization, name).__name__ for name in localization.__all__] == localization.__all__
    code = "import sys, localization.options, proximity.options; print({'scipy', 'shapely'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
