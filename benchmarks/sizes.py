"""python -m benchmarks.sizes: whether time and memory grow in step with a survey and a recording."""

import csv
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.processes import MANAGE
from tests.recordings import SITES

_MALL = SITES / "mall"
_TIMES = 10


def _repeat(source: Path, target: Path, times: int) -> int:
    """Each copy of a walk is another device's, up to 2 m to one side. Returns the rows written."""
    with source.open(newline="") as file:
        rows = list(csv.DictReader(file))
    rng = random.Random(0)
    with target.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for copy in range(times):
            shift = {axis: rng.uniform(-2, 2) if copy else 0 for axis in "xy"}
            for row in rows:
                moved = {axis: round(float(row[axis]) + by, 2) for axis, by in shift.items()}
                writer.writerow(row | moved | {"device": f"{row['device']}-{copy}"})
    return times * len(rows)


def _cost(folder: Path, *arguments: object) -> tuple[float, float]:
    """A command's CPU seconds, and its peak megabytes."""
    environment = os.environ | {"BEACONSITE_DATA_DIR": str(folder / "data"), "DATABASE_URL": "", "REDIS_URL": ""}
    command = [sys.executable, str(MANAGE), *map(str, arguments)]
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main() -> None:
    for times in (1, _TIMES):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            site = shutil.copytree(_MALL, folder / "site", ignore=shutil.ignore_patterns("survey.csv", "walks.csv"))
            site.chmod(0o700)
            runs = {
                "survey": (site / "survey.csv", ["import_site", site]),
                "walks": (folder / "walks.csv", ["replay", _MALL, folder / "walks.csv", "--out", folder / "out.csv"]),
            }
            for name, (target, arguments) in runs.items():
                rows = _repeat(_MALL / f"{name}.csv", target, times)
                seconds, megabytes = _cost(folder, *arguments)
                print(f"{arguments[0]}, {times}× the mall's {name}: {rows:,} rows, {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
