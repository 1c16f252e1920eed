"""Made-up traffic for the staff socket. No tracking runs, so the browser has the machine to itself."""

import itertools
import json
import time
from typing import Any

import numpy as np

from beaconsite.parsing.times import iso

# As the server batches them.
MESSAGES_PER_SECOND = 10
_STEP_M = 1.0
# Each second this share of the phones leaves and is replaced, so that a leak per phone would show.
_TURNOVER = 0.01
_EVENTS_PER_PHONE_SECOND = 0.02
# Above any stored event, so that the feed shows these.
_FIRST_EVENT_ID = 10**9


class Crowd:
    """Phones on one floor, each of which reports once a second."""

    def __init__(self, size: int, floor: dict[str, Any], zones: list[dict[str, Any]]) -> None:
        self._floor, self._zones = floor, zones
        self._rng = np.random.default_rng(0)
        self._sides = np.array([floor["width"], floor["depth"]])
        self._xy = self._rng.random((size, 2)) * self._sides
        self._devices = list(range(1, size + 1))
        self._new_devices, self._event_ids = itertools.count(size + 1), itertools.count(_FIRST_EVENT_ID)

    def snapshot(self) -> str:
        positions = [self._position(index) for index in range(len(self._devices))]
        return json.dumps({"type": "positions", "positions": positions, "snapshot": True, "cursor": 0})

    def messages(self, tick: int) -> list[str]:
        turn = range(tick % MESSAGES_PER_SECOND, len(self._devices), MESSAGES_PER_SECOND)
        self._xy[turn] = np.clip(self._xy[turn] + self._rng.normal(0, _STEP_M, (len(turn), 2)), 0, self._sides)
        messages = [{"type": "positions", "positions": [self._position(index) for index in turn]}]
        messages += [self._event(index) for index in turn if self._rng.random() < _EVENTS_PER_PHONE_SECOND]
        if tick % MESSAGES_PER_SECOND == 0:
            messages += [self._turn_over(), self._status()]
        return [json.dumps(message) for message in messages]

    def _phone(self, index: int) -> dict[str, Any]:
        return {"device": self._devices[index], "name": f"Phone {self._devices[index]}", "time": iso(time.time())}

    def _position(self, index: int) -> dict[str, Any]:
        x, y = self._xy[index].round(3).tolist()
        place = {"floor": self._floor["name"], "floor_id": self._floor["id"], "x": x, "y": y, "z": 1.2}
        return self._phone(index) | place | {"accuracy": 2.5}

    def _event(self, index: int) -> dict[str, Any]:
        zone = self._zones[index % len(self._zones)]
        event = {"id": next(self._event_ids), "type": "zone.enter", "zone": zone["name"], "zone_id": zone["id"]}
        return {"type": "event", "event": self._phone(index) | event}

    def _turn_over(self) -> dict[str, Any]:
        leaving = np.flatnonzero(self._rng.random(len(self._devices)) < _TURNOVER)
        gone = [self._devices[index] for index in leaving]
        for index in leaving:
            self._devices[index] = next(self._new_devices)
        return {"type": "gone", "devices": gone}

    def _status(self) -> dict[str, Any]:
        counts = self._rng.multinomial(len(self._devices), np.full(len(self._zones), 1 / len(self._zones))).tolist()
        rows = zip(self._zones, counts, strict=True)
        occupancy = [{"zone_id": zone["id"], "zone": zone["name"], "count": count} for zone, count in rows]
        return {"type": "status", "time": iso(time.time()), "revision": "unchanged", "occupancy": occupancy}
