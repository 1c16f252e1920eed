import json
import math
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from beaconsite.calibration.files import read_recording
from beaconsite.client import Phone
from beaconsite.offline.player import readings_of
from beaconsite.offline.replay import scans_of
from beaconsite.parsing.tables import Source
from beaconsite.parsing.times import parse_iso
from beaconsite.sites.folder import read_site
from tests.recordings import SITES, needs_recordings
from tests.sitefolders import write_site
from tests.waiting import wait_for

OFFICE = SITES / "office"


@needs_recordings
def test_the_office_walks_reach_the_staff_socket(server):
    """Each scan is a request of its own. The walks keep their own timing, but are sent as fast as they are taken in."""
    key, token = server.import_site(OFFICE, "office"), server.token("office")
    server.api(token).patch("/venues/office", json={"presence_seconds": 600}).raise_for_status()
    building = read_site(OFFICE, survey=False).building
    walks = dict(scans_of(read_recording(Source.at(OFFICE / "walks.csv"), building)))
    truths, errors = {}, []

    def play(name):
        api, shift = server.api(Phone.enroll(server.url, key, name).token), int(time.time() - walks[name][-1][0].time)
        for scan, truth in walks[name]:
            truths[name, round(scan.time + shift, 3)] = truth
            body = {"readings": [vars(reading) for reading in readings_of(scan, building, shift)]}
            api.post("/readings", json=body).raise_for_status()

    with server.socket("/venues/office", token) as staff:
        with ThreadPoolExecutor(len(walks)) as pool:
            list(pool.map(play, walks))
        deadline = time.monotonic() + 30
        while len(errors) < len(truths) and time.monotonic() < deadline:
            for position in json.loads(staff.recv(10)).get("positions", ()):
                truth = truths[position["name"], round(parse_iso(position["time"]), 3)]
                errors.append(math.hypot(position["x"] - truth.x, position["y"] - truth.y))

    print(f"{len(errors)} of {len(truths)} scans, mean error {statistics.fmean(errors):.2f} m")
    assert len(truths) == 436
    assert len(errors) >= 0.95 * len(truths)
    assert statistics.fmean(errors) < 3.2


def test_simulate_puts_walkers_on_the_map(server):
    folder = write_site(server.folder / "walked", name="Walked")
    server.import_site(folder, "walked")
    output = server.command("simulate", folder, "--walkers", 3, "--seconds", 2).stdout
    assert output.startswith("3 phones sent 6 scans")
    staff = server.api(server.token("walked"))
    wait_for(lambda: len(staff.get("/venues/walked/positions").json()["results"]) == 3)
