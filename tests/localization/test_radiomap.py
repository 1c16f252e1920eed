import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from localization import Calibration, Floor, Layout, Locator, Options, calibrate
from localization.radiomap import RadioMap
from tests.localization.buildings import errors, stand, surveyed_shop, track, unplaced

MAP = Options("kfpf-map")
POINTS = np.array([(x, y) for x in (2.0, 9.0, 18.0) for y in (2.0, 4.0, 9.0)])


def expected(layout, calibration, beacon, floor, points=POINTS):
    return Locator(layout, calibration, MAP).expected_rssi(beacon, floor, points)


def reindexed(calibration, beacons, floors):
    return replace(calibration, radio_map=calibration.radio_map.reindexed(beacons, floors))


def memory_mapped(radio_map, folder):
    for name, array in radio_map.to_arrays().items():
        np.save(folder / name, array, allow_pickle=False)
    return RadioMap.from_arrays({path.stem: np.load(path, mmap_mode="r") for path in folder.iterdir()})


def test_predicts_unsurveyed_points_better_than_path_loss():
    layout, radio, _, calibration = surveyed_shop()
    heard = [[scan for scan, _ in stand(radio, (0, *point), range(60))] for point in POINTS]
    true = [
        [np.concatenate([s.rssi[s.beacons == beacon] for s in scans]).mean() for scans in heard] for beacon in range(12)
    ]
    mapped, plain = (
        np.std([expected(layout, each, beacon, 0) for beacon in range(12)] - np.array(true))
        for each in (calibration, replace(calibration, radio_map=None))
    )
    assert mapped < 0.85 * plain


def test_tracks_the_same_from_read_only_files(tmp_path):
    layout, radio, _, calibration = surveyed_shop(2)
    loaded, recording = (
        replace(calibration, radio_map=memory_mapped(calibration.radio_map, tmp_path)),
        stand(radio, (1, 3, 3), range(5)),
    )
    assert track(Locator(layout, loaded, MAP), recording) == track(Locator(layout, calibration, MAP), recording)


def test_the_large_arrays_are_never_copied(tmp_path):
    layout, radio, _, calibration = surveyed_shop(2)
    large = {
        name: np.resize(getattr(calibration.radio_map, name), 20_000_000)
        for name in ("correction", "variance", "log_share")
    }
    on_disk = replace(calibration, radio_map=memory_mapped(replace(calibration.radio_map, **large), tmp_path))
    recording = stand(radio, (1, 3, 3), range(5))
    # Loading the compiled code is not counted.
    track(Locator(layout, calibration, MAP), recording)
    tracemalloc.start()
    track(Locator(layout, reindexed(on_disk, range(24), range(2)), MAP), recording)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large["variance"].nbytes / 4


def test_another_format_is_refused():
    arrays = surveyed_shop()[3].radio_map.to_arrays()
    with pytest.raises(ValueError, match="format"):
        RadioMap.from_arrays({**arrays, "version": np.array(0)})
    with pytest.raises(ValueError, match="lacks variance"):
        RadioMap.from_arrays({name: array for name, array in arrays.items() if name != "variance"})


def test_follows_deleted_and_reordered_beacons_and_floors():
    layout, _, _, calibration = surveyed_shop(2)
    kept = [20, 13, 15]
    upstairs = Layout(layout.floors[1:], np.zeros(3, dtype=int), layout.beacon_xyz[kept])
    assert expected(upstairs, reindexed(calibration, kept, [1]), 1, 0) == pytest.approx(
        expected(layout, calibration, 13, 1)
    )
    with pytest.raises(ValueError, match="Reindex"):
        Locator(upstairs, calibration, MAP)


@pytest.mark.parametrize("floors", [[0, None], [None, None]])
def test_tracks_on_a_floor_added_since_the_fit(floors):
    layout, radio, *_ = surveyed_shop(2)
    calibration = reindexed(surveyed_shop(1)[3], [*range(12), *[None] * 12], floors)
    recording = stand(radio, (1, 3, 3), range(20))
    found = track(Locator(layout, calibration, MAP), recording)
    assert found[-1].floor == 1
    assert errors(found, recording)[-1] < 3


def test_a_beacon_that_was_given_a_new_place_falls_back_on_path_loss():
    layout, _, _, calibration = surveyed_shop()
    moved = replace(layout, beacon_xyz=layout.beacon_xyz + [5, 0, 0] * (np.arange(12) == 0)[:, None])
    assert expected(moved, calibration, 0, 0) == pytest.approx(
        expected(moved, replace(calibration, radio_map=None), 0, 0)
    )
    assert expected(moved, calibration, 1, 0) == pytest.approx(expected(layout, calibration, 1, 0))


def test_a_floor_that_was_enlarged_keeps_its_map():
    layout, _, _, calibration = surveyed_shop()
    larger = replace(layout, floors=(Floor(50, 40),))
    assert expected(larger, calibration, 4, 0) == pytest.approx(expected(layout, calibration, 4, 0))
    assert -100 < expected(larger, calibration, 4, 0, [50, 40]) < -80


def test_expected_rssi_is_nan_where_unknown():
    layout, _, _, calibration = surveyed_shop()
    assert np.isnan(expected(layout, calibration, 0, 0, [[-1, 1], [20, 12], [1, 13]])).tolist() == [True, False, True]
    assert np.isnan(expected(unplaced(layout), Calibration(), 0, 0)).all()


def test_suggests_places_for_unplaced_beacons_alone():
    layout, _, survey, calibration = surveyed_shop(2)
    places = calibrate(unplaced(layout), survey=survey).radio_map.suggested_places()
    assert [places[beacon][0] for beacon in range(24)] == layout.beacon_floor.tolist()
    assert np.mean([math.dist(places[beacon][1:], layout.beacon_xyz[beacon, :2]) for beacon in range(24)]) < 2.5
    assert calibration.radio_map.suggested_places() == {}
