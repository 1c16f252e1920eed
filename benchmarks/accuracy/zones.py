"""Zone events on the real recordings: a phone that stands on an edge, and walks through a grid of zones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, product
from statistics import fmean, median

from beaconsite.offline.replay import Row, replay
from benchmarks.accuracy.document import table
from benchmarks.accuracy.trials import CASES, SEEDS, Trial, load
from proximity.fences import Crossing, Fence, Hysteresis
from proximity.zones import Area

USUAL = Hysteresis()
PLAIN = Hysteresis(enter_scans=1, exit_margin_m=0, exit_seconds=0)
STANDS = [case for case in CASES if case.site.startswith("gimbal")]
WALKS = [case for case in CASES if case.site == "office"]
FAR_M = 30.0  # beyond the room, so that a stand's zone has only one edge that matters
GRID_M = 5.0
LEAST_VISIT_S = 5.0
SLACKS_S = (3.0, 5.0)  # by which an enter may come before a true visit begins, or after it ends


@dataclass(frozen=True)
class Visit:
    device: str
    zone: int
    start: float
    end: float

    def explains(self, device: str, enter: Crossing, slack_s: float) -> bool:
        in_time = self.start - slack_s <= enter.time <= self.end + slack_s
        return in_time and (device, enter.zone) == (self.device, self.zone)


@dataclass(frozen=True)
class GridScore:
    """`precision` is over all enters. The rest are over the true visits that are long enough to count."""

    visits: int
    precision: float
    recall: float
    median_delay_s: float


def report() -> str:
    edges = [
        [case.site, *(f"{enters_per_stand(load(case), each, SEEDS):.1f}" for each in (PLAIN, USUAL))] for case in STANDS
    ]
    grids = []
    for case, (name, hysteresis), slack_s in product(WALKS, (("Default", USUAL), ("None", PLAIN)), SLACKS_S):
        score = grid_score(load(case), hysteresis, slack_s, SEEDS)
        figures = f"{score.precision:.0%}", f"{score.recall:.1%}", f"{score.median_delay_s:.1f}"
        grids.append([case.name, name, f"{slack_s:.0f}", score.visits, *figures])
    edge_header = ["Stands", "Enters a stand, plain inside test", "Enters a stand, default"]
    grid_header = ["Walks", "Hysteresis", "Slack, s", "True visits", "Precision", "Recall", "Median delay, s"]
    return f"{table(edge_header, edges)}\n\n{table(grid_header, grids)}"


def enters_per_stand(trial: Trial, hysteresis: Hysteresis, seeds: Iterable[int]) -> float:
    """The mean over four zones for each stand: left of, right of, above and below its median estimate."""
    counts = []
    for seed in seeds:
        rows, owners, areas = replay(trial.setup, trial.recording, seed).rows, [], []
        for device in trial.recording.devices:
            found = [row.step.position for row in rows if row.device == device and row.step.position]
            x, y = median(at.x for at in found), median(at.y for at in found)
            left, bottom, right, top = x - FAR_M, y - FAR_M, x + FAR_M, y + FAR_M
            owners += [device] * 4
            areas += [_box(left, bottom, x, top), _box(x, bottom, right, top)]
            areas += [_box(left, bottom, right, y), _box(left, y, right, top)]
        _, enters = _enters(trial, dict(enumerate(areas)), hysteresis, seed)
        counts.append(sum(owners[enter.zone] == device for device, enter in enters) / len(areas))
    return fmean(counts)


def grid_score(trial: Trial, hysteresis: Hysteresis, slack_s: float, seeds: Iterable[int]) -> GridScore:
    floor = trial.layout.floors[0]
    cells = list(product(range(int(floor.width // GRID_M) + 1), range(int(floor.depth // GRID_M) + 1)))
    areas = [_box(column * GRID_M, row * GRID_M, (column + 1) * GRID_M, (row + 1) * GRID_M) for column, row in cells]
    right: list[bool] = []
    delays: list[float | None] = []
    for seed in seeds:
        rows, enters = _enters(trial, dict(enumerate(areas)), hysteresis, seed)
        visits = _true_visits(rows, cells)
        right += [any(visit.explains(*enter, slack_s) for visit in visits) for enter in enters]
        counted = [visit for visit in visits if visit.end - visit.start >= LEAST_VISIT_S]
        for visit in counted:
            first = next((enter for enter in enters if visit.explains(*enter, slack_s)), None)
            delays.append(first[1].time - visit.start if first else None)
            if first:
                enters.remove(first)
    caught = [delay for delay in delays if delay is not None]
    return GridScore(len(counted), fmean(right), len(caught) / len(delays), median(caught))


def _true_visits(rows: list[Row], cells: list[tuple[int, int]]) -> list[Visit]:
    path = sorted(
        (row.device, row.time, (int(row.truth.x // GRID_M), int(row.truth.y // GRID_M))) for row in rows if row.truth
    )
    visits = []
    for (device, cell), steps in groupby(path, key=lambda step: (step[0], step[2])):
        times = [time for _, time, _ in steps]
        if cell in cells:
            visits.append(Visit(device, cells.index(cell), times[0], times[-1]))
    return visits


def _enters(
    trial: Trial, areas: Mapping[int, Area], hysteresis: Hysteresis, seed: int
) -> tuple[list[Row], list[tuple[str, Crossing]]]:
    fences = {zone: Fence(area, hysteresis) for zone, area in areas.items()}
    played = replay(replace(trial.setup, fences=fences), trial.recording, seed)
    return played.rows, [(device, crossing) for device, crossing in played.crossings if crossing.kind == "enter"]


def _box(left: float, bottom: float, right: float, top: float) -> Area:
    return Area(0, [(left, bottom), (right, bottom), (right, top), (left, top)])
