"""python -m benchmarks.load: both capacities and their ratio, or one trial with --phones."""

import argparse
import resource
import shutil
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from benchmarks.load import mall, stacks
from benchmarks.load.trial import Load, Outcome, Trial

Start = Callable[[stacks.Stack], AbstractContextManager]

# The search grows by the first factor until a trial fails, and ends when pass and fail are within the second.
_GROWTH, _CLOSE_ENOUGH = 1.5, 1.11


class Bench:
    def __init__(self, folder: Path) -> None:
        self._mall = mall.build(folder / "site")
        self._stack = stacks.Stack(folder, self._mall)
        self._data, self._fresh = folder / "data", folder / "fresh"
        shutil.copytree(self._data, self._fresh)

    def trial(self, start: Start, *loads: Load) -> list[Outcome]:
        """The loads follow each other on one fresh install."""
        shutil.rmtree(self._data)
        shutil.copytree(self._fresh, self._data)
        trials = [Trial(self._stack, self._mall, load) for load in loads]
        with start(self._stack):
            outcomes = [trial.run() for trial in trials]
        print(*outcomes, sep="\n", flush=True)
        return outcomes

    def capacity(self, start: Start, load: Load) -> int:
        held, failed, phones = 0, 0, load.phones
        while not (held and failed and failed <= max(held * _CLOSE_ENOUGH, held + 1)) and phones:
            if self.trial(start, replace(load, phones=phones))[0].holds:
                held = phones
            else:
                failed = phones
            phones = (held + failed) // 2 if failed else int(held * _GROWTH)
        return held


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load", description=__doc__)
    parser.add_argument("--phones", type=int, nargs="+", help="run these loads in turn on one install")
    parser.add_argument("--seconds", type=int, default=20, help="measured in each trial (default: %(default)s)")
    parser.add_argument("--maps", type=int, default=1, help="staff sockets (default: %(default)s)")
    parser.add_argument("--sockets", action="store_true", help="phones send over their sockets")
    parser.add_argument("--plain", action="store_true", help="with --phones: load the baseline")
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 10_000), most_files))

    load = Load(900, options.seconds, options.maps, options.sockets)
    with tempfile.TemporaryDirectory(prefix="load-") as folder:
        bench = Bench(Path(folder))
        if options.phones:
            start = stacks.plain if options.plain else stacks.beaconsite
            for outcome in bench.trial(start, *(replace(load, phones=phones) for phones in options.phones)):
                print("PSS/RSS in MB, by minute:", *(f"{each.pss}/{each.rss}" for each in outcome.memory))
        else:
            print("The plain stack")
            baseline = bench.capacity(stacks.plain, Load(45, options.seconds))
            print("Beaconsite")
            ours = bench.capacity(stacks.beaconsite, load)
            print(f"Capacity: {ours} simulated phones against {baseline}, or {ours / max(baseline, 1):.1f} times.")


if __name__ == "__main__":
    main()
