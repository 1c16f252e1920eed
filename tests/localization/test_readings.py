from localization.readings import split_scans

START = 1_700_000_000.123


def test_groups_unordered_readings_from_the_first_one():
    times = [START + offset for offset in (1.0, 0.0, 7.5, 0.999)]
    scans = split_scans(times, [1, 2, 3, 4], [-61, -62, -63, -64])
    assert [(scan.time, scan.beacons.tolist(), last) for scan, last in scans] == [
        (times[3], [2, 4], 3),
        (times[0], [1], 0),
        (times[2], [3], 2),
    ]


def test_counts_from_a_given_start():
    assert len(split_scans([10.6, 11.4], [0, 0], [-60, -60])) == 1
    assert len(split_scans([10.6, 11.4], [0, 0], [-60, -60], start=10.0)) == 2


def test_no_readings_are_no_scans():
    assert split_scans([], [], []) == []


def test_means_count_every_reading_of_a_beacon():
    ((scan, _),) = split_scans([0, 0, 0], [5, 2, 5], [-60, -80, -70])
    assert scan.means() == {5: -65, 2: -80}
