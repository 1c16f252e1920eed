"""`replay`, `proximity` and `calibrate`. No test here may touch the database."""

import csv
import io
import json
import math
import statistics

import pytest
from django.core.management import call_command

from tests.processes import Server
from tests.sitefolders import AT_B3, BY_B3, IN_WEST_END, UUID, WEST_END, heard_at, write_site

START = 1_700_000_000.4
PATH = [IN_WEST_END] * 20 + [BY_B3] * 40


@pytest.fixture
def site(tmp_path):
    folder = write_site(tmp_path / "site", zones=[{**WEST_END, "dwell_seconds": 10}, AT_B3])
    rows = [
        f"{START + second + row['minor'] / 10:.3f},ada,{UUID},1,{row['minor']},{row['rssi']},Ground,{x},{y},1.2"
        for second, (x, y) in enumerate(PATH)
        for row in heard_at((x, y))
    ]
    (folder / "walk.csv").write_text("\n".join(["time,device,uuid,major,minor,rssi,floor,x,y,z", *rows]))
    return folder


def table(path):
    return list(csv.DictReader(io.StringIO(path.read_text())))


def run(command, site, *flags, readings="walk.csv"):
    call_command(command, site, site / readings, "--out", site / "out.csv", *flags)
    return table(site / "out.csv")


def test_replay_writes_a_row_for_each_scan_and_prints_its_score(site, capsys):
    rows = run("replay", site)
    assert list(rows[0]) == ["time", "device", "floor", "x", "y", "z", "accuracy"]
    assert [float(row["time"]) - START for row in rows] == pytest.approx(
        [second + 0.6 for second in range(60)], abs=1e-4
    )
    errors = [math.dist((float(row["x"]), float(row["y"])), place) for row, place in zip(rows, PATH, strict=True)]
    assert f"Error over 60 scans: mean {statistics.fmean(errors):.2f} m" in capsys.readouterr().out


@pytest.mark.parametrize("algorithm", ["pf", "kfpf", "kfpf-map", "centroid"])
def test_a_row_depends_on_neither_the_truth_nor_later_readings(site, algorithm):
    lines = (site / "walk.csv").read_text().splitlines()
    (site / "start.csv").write_text("\n".join(",".join(line.split(",")[:6]) for line in lines[: 1 + 6 * 25]))
    whole, start = (run("replay", site, "--algorithm", algorithm, readings=name) for name in ("walk.csv", "start.csv"))
    assert start == whole[:25]


def test_the_seed_decides_the_rows(site):
    first, again, other = (run("replay", site, "--seed", seed) for seed in ("1", "1", "2"))
    assert first == again != other


def test_replay_runs_the_sites_fences(site):
    run("replay", site, "--events", site / "events.csv")
    events = [(row["zone"], row["event"]) for row in table(site / "events.csv")]
    assert [kind for zone, kind in events if zone == "West end"] == ["enter", "dwell", "exit"]
    assert [kind for zone, kind in events if zone == "At B3"] == ["enter"]


def test_proximity_writes_a_row_for_each_scan_and_beacon(site, capsys):
    rows = run("proximity", site, "--algorithm", "sra")
    assert (list(rows[0]), len(rows)) == (["time", "device", "uuid", "major", "minor", "distance", "range"], 360)
    assert [row["range"] for row in rows[-6:]] == ["far", "far", "immediate", "far", "far", "far"]
    assert "Range accuracy over 360 samples" in capsys.readouterr().out


def test_calibrate_prints_the_fit(tmp_path, capsys):
    (tmp_path / "samples.csv").write_text("Distance (cm);RSSI\n100;−60\n1000;−80\n100;−62\n1000;−82\n100;0")
    call_command("calibrate", tmp_path / "samples.csv", "--json")
    fit = json.loads(capsys.readouterr().out)
    assert (fit["rssi_at_1m"], fit["exponent"], fit["r_squared"]) == pytest.approx((-61, 2, 1 - 4 / 404))
    assert fit["exponent_ci"][0] < 2 < fit["exponent_ci"][1]


def test_a_failure_names_the_file_and_line_without_a_traceback_or_a_data_folder(site, tmp_path):
    (site / "bad.csv").write_text(f"time,device,uuid,major,minor,rssi\nnoon,ada,{UUID},1,1,-60")
    failed = Server(tmp_path).command("replay", site, site / "bad.csv", check=False)
    assert (failed.returncode, failed.stderr.count("\n"), failed.stdout) == (1, 1, "")
    assert "bad.csv, line 2: time 'noon'" in failed.stderr
    assert not (tmp_path / "data").exists()
