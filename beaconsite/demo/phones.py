"""Enrolls the shoppers' phones and posts their scans, over HTTP like any phone."""

import contextlib
import heapq
import json
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat

from django.conf import settings
from django.db import connection

from beaconsite.client import ApiError, Phone
from beaconsite.demo import shoppers, store
from beaconsite.demo.install import DOOR
from beaconsite.offline.player import readings_of
from beaconsite.rules.models import Grant
from beaconsite.venues import tokens
from beaconsite.venues.models import Venue
from localization.readings import Scan

_RETRY_S = 2
# After a stall or a laptop's sleep, the shoppers carry on from now instead of racing to catch up.
_LONGEST_LAG_S = 2


def run(url: str) -> None:
    scripts = shoppers.scripts()
    while not (phones := enroll(url, scripts)):
        time.sleep(_RETRY_S)
    connection.close()
    _play(phones, scripts)


def enroll(url: str, names: Iterable[str]) -> dict[str, Phone] | None:
    """Tokens are kept as a phone keeps its own, so a restart adds no devices. None means try again."""
    venue = Venue.objects.filter(slug=store.SLUG).first()
    if venue is None:
        return None
    file = settings.DATA_DIR / "demo-phones.json"
    known = set(venue.devices.values_list("digest", flat=True))
    saved: dict[str, str] = {}
    with contextlib.suppress(FileNotFoundError, ValueError):
        saved = {name: token for name, token in json.loads(file.read_text()).items() if tokens.digest(token) in known}
    try:
        for name in [name for name in names if name not in saved]:
            saved[name] = Phone.enroll(url, venue.enrollment_key, name).token
            file.write_text(json.dumps(saved))
            if name == shoppers.STAFF and (door := venue.doors.filter(name=DOOR).first()):
                Grant.objects.create(door=door, device=venue.devices.get(digest=tokens.digest(saved[name])))
    except ApiError:
        return None
    return {name: Phone(url, token, attempts=1) for name, token in saved.items()}


def _play(phones: Mapping[str, Phone], scripts: Mapping[str, Iterator[Scan]]) -> None:
    turns = heapq.merge(*(zip(scans, repeat(name)) for name, scans in scripts.items()), key=lambda turn: turn[0].time)
    start = time.time()
    for scan, name in turns:
        wait_s = start + scan.time - time.time()
        if wait_s < -_LONGEST_LAG_S:
            start -= wait_s
        time.sleep(max(wait_s, 0))
        # The server may be restarting, or an admin may have revoked this phone. The next scan is a second away.
        with contextlib.suppress(ApiError):
            phones[name].send(readings_of(scan, store.building(), start))
