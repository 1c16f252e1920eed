"""python -m benchmarks.doors: the time from sending the deciding reading to the door controller's request."""

import json
import tempfile
import time

import numpy as np

from beaconsite.parsing.times import parse_iso
from tests.peers import Receiver
from tests.processes import Server
from tests.server.running import Running
from tests.sitefolders import BY_B3, SECRET, heard_at
from tests.waiting import wait_for

_PHONES = 100
_ARRIVING_TOGETHER = 5
_SCAN_EVERY_S = 0.5


def _bare_post_s(receiver: Receiver, server: Server) -> list[float]:
    """The baseline: one POST straight to the controller."""
    delays_s = []
    with server.api() as client:
        for _ in range(_PHONES):
            start = time.time()
            client.post(receiver.url, json={})
            delays_s.append(receiver.requests.pop().time - start)
    return delays_s


def _unlock_s(controller: Receiver, server: Server) -> list[float]:
    """Phones walk up in small groups. The deciding reading is the one whose time the zone's enter event has."""
    shop = Running(server)
    door = shop.create("doors", name="Store", driver="webhook", url=controller.url, secret=SECRET)
    shop.rule("At B3", {"type": "unlock", "door": "Store"})
    rng = np.random.default_rng(0)
    for arrived in range(0, _PHONES, _ARRIVING_TOGETHER):
        phones = [shop.phone() for _ in range(_ARRIVING_TOGETHER)]
        for phone in phones:
            shop.create("grants", device=phone.id, door=door["id"])
        clients = [server.api(phone.token) for phone in phones]
        while len(controller.requests) < arrived + _ARRIVING_TOGETHER:
            for client in clients:
                client.post("/readings", json=heard_at(BY_B3, time.time())).raise_for_status()
                time.sleep(rng.uniform(0, 2 * _SCAN_EVERY_S / _ARRIVING_TOGETHER))
    wait_for(lambda: len(shop.list("events?type=door.unlocked")) == _PHONES)
    entered = {event["device"]: parse_iso(event["time"]) for event in shop.list("events?type=zone.enter")}
    return [request.time - entered[json.loads(request.body)["device"]] for request in controller.requests]


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, BEACONSITE_ALLOWED_NETWORKS="127.0.0.1/32") as server,
        Receiver() as controller,
    ):
        server.start()
        runs = {"A bare POST": _bare_post_s(controller, server), "Reading to door": _unlock_s(controller, server)}
    for name, delays_s in runs.items():
        median, p95, most = np.percentile(delays_s, [50, 95, 100]) * 1000
        print(f"{name}: median {median:.1f} ms, p95 {p95:.1f} ms, most {most:.1f} ms, of {len(delays_s)}")


if __name__ == "__main__":
    main()
