"""The simulated venue of the load test, and the walks that its phones repeat."""

import csv
import json
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from localization.layout import Floor, Layout
from localization.readings import Scan
from localization.simulator import Radio, Walker, simulate_survey

UUID = "b3ac0517-e000-4000-8000-00000000ba11"
BEACONS_PER_SCAN = 12

_WIDTH_M, _DEPTH_M = 96, 48
_BEACON_SPACING_M, _SURVEY_SPACING_M, _SHOP_M = 8, 4, 16
_WALKS, _WALK_S = 60, 240


@dataclass(frozen=True)
class Step:
    """A request's body with TIME where the time belongs, and where the walker really was."""

    body: bytes
    x: float
    y: float


@dataclass(frozen=True)
class Mall:
    folder: Path
    walks: list[list[Step]]

    def step(self, phone: int, second: int) -> Step:
        """Phones share the walks from different starts, and turn back at either end."""
        walk = self.walks[phone % len(self.walks)]
        index = (second + 37 * (phone // len(self.walks))) % (2 * len(walk))
        return walk[min(index, 2 * len(walk) - 1 - index)]


def build(folder: Path) -> Mall:
    """Writes the site folder: 72 beacons, a survey, and 12 shops with an offer and a greeting each."""
    corners = list(product(range(0, _WIDTH_M, _SHOP_M), (0, _DEPTH_M - _SHOP_M)))
    shops = [((x, y), (x + _SHOP_M, y), (x + _SHOP_M, y + _SHOP_M), (x, y + _SHOP_M)) for x, y in corners]
    walls = tuple((shop[0], shop[3]) for shop in shops if shop[0][0])
    along = (range(_BEACON_SPACING_M // 2, side, _BEACON_SPACING_M) for side in (_WIDTH_M, _DEPTH_M))
    xyz = np.array([(x, y, 2.4) for x, y in product(*along)])
    layout = Layout((Floor(_WIDTH_M, _DEPTH_M, walls=walls),), np.zeros(len(xyz), dtype=np.intp), xyz)
    radio, rng = Radio(layout, seed=1), np.random.default_rng(1)

    folder.mkdir(parents=True)
    zones = [{"name": f"Shop {number}", "floor": "Ground", "polygon": shop} for number, shop in enumerate(shops, 1)]
    floor = {"name": "Ground", "level": 0, "width": _WIDTH_M, "depth": _DEPTH_M, "walls": walls}
    rules = [rule for zone in zones for rule in _rules(str(zone["name"]))]
    (folder / "venue.json").write_text(json.dumps({"name": "Mall", "floors": [floor], "zones": zones, "rules": rules}))
    beacons = [(f"B{minor}", UUID, 1, minor, "Ground", *place) for minor, place in enumerate(xyz.tolist())]
    _write(folder / "beacons.csv", "name,uuid,major,minor,floor,x,y,z", beacons)
    survey = simulate_survey(layout, radio, rng, _SURVEY_SPACING_M, stay_s=3)
    columns = zip(survey.time, survey.trace, survey.beacon, survey.rssi, survey.xyz, strict=True)
    rows = [(1.7e9 + time, trace, UUID, 1, minor, rssi, "Ground", *at) for time, trace, minor, rssi, at in columns]
    _write(folder / "survey.csv", "time,device,uuid,major,minor,rssi,floor,x,y,z", rows)
    return Mall(folder, [_walk(layout, radio, rng) for _ in range(_WALKS)])


def _rules(zone: str) -> list[dict]:
    offer = {"on": "enter", "cooldown": 86_400, "actions": [{"type": "coupon", "title": "10% off"}]}
    greeting = {"on": "dwell", "dwell_seconds": 20, "actions": [{"type": "message", "title": "Need help?"}]}
    return [{"name": f"{zone} offer", "zone": zone, **offer}, {"name": f"{zone} greeting", "zone": zone, **greeting}]


def _write(path: Path, header: str, rows: list) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def _walk(layout: Layout, radio: Radio, rng: np.random.Generator) -> list[Step]:
    walker, handset = Walker(layout, rng), radio.new_phone(rng)
    places = (walker.advance(1) for _ in range(_WALK_S))
    return [Step(_body(radio.scan(handset, 0, floor, x, y, rng)), x, y) for floor, x, y in places]


def _body(scan: Scan) -> bytes:
    strongest = sorted(scan.means().items(), key=lambda heard: -heard[1])[:BEACONS_PER_SCAN]
    rows = [
        {"uuid": UUID, "major": 1, "minor": minor, "rssi": round(rssi), "time": "TIME"} for minor, rssi in strongest
    ]
    return json.dumps({"readings": rows}).encode()
