"""python -m benchmarks.livemap: the real page in headless Chromium, without a GPU, fed by a made-up crowd."""

import argparse
import itertools
import re
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import psutil
from playwright.sync_api import Page, WebSocketRoute, expect, sync_playwright

from benchmarks.livemap.crowd import MESSAGES_PER_SECOND, Crowd
from tests.processes import Server

_SLUG = "demo"
_INSTALL = "from beaconsite.demo.install import install; install()"
_PERIODS = 6
_WARM_UP_S = 10
_LEAST_FPS = 30
# From the first period to the last, after garbage collection.
_MOST_GROWTH_MB = 1

# A frame counts only if the phones' canvas was drawn in it.
_NOTE_FRAMES = """() => {
  window.frameTimes = [];
  const context = document.querySelectorAll("#map canvas")[1].getContext("2d");
  const clear = context.clearRect.bind(context);
  context.clearRect = (...box) => { frameTimes.push(performance.now()); clear(...box); };
}"""


@dataclass(frozen=True)
class Period:
    fps: float
    p99_frame_ms: float
    # Of all Chromium's processes. Unlike the rate, it changes little when the machine is busy.
    cpu_ms_per_frame: float
    heap_mb: float
    nodes: int


def _chromium_cpu_s() -> float:
    children = psutil.Process().children(recursive=True)
    spent = 0.0
    for child in children:
        with suppress(psutil.NoSuchProcess):
            spent += sum(child.cpu_times()[:2]) if "chrom" in child.name() else 0
    return spent


class Run:
    def __init__(self, page: Page, url: str, crowd: Crowd) -> None:
        self._page, self._crowd, self._ticks = page, crowd, itertools.count()
        self._devtools = page.context.new_cdp_session(page)
        page.route_web_socket(re.compile("/ws/"), self._connect)
        page.goto(url)
        expect(page.locator("#connection")).to_have_text("Live", timeout=60_000)
        page.locator("#show-moves").check()
        page.evaluate(_NOTE_FRAMES)

    def _connect(self, socket: WebSocketRoute) -> None:
        self._socket = socket
        socket.send(self._crowd.snapshot())

    def period(self, seconds: float) -> Period:
        self._page.evaluate("frameTimes.length = 0")
        start, cpu_s = time.monotonic(), _chromium_cpu_s()
        for tick in range(1, round(seconds * MESSAGES_PER_SECOND) + 1):
            for message in self._crowd.messages(next(self._ticks)):
                self._socket.send(message)
            time.sleep(max(0, start + tick / MESSAGES_PER_SECOND - time.monotonic()))
            # Playwright passes messages on only while it is being called.
            self._page.wait_for_timeout(0)
        gaps_ms = np.diff(self._page.evaluate("frameTimes.splice(0)"))
        cpu_ms = 1000 * (_chromium_cpu_s() - cpu_s) / len(gaps_ms)
        self._devtools.send("HeapProfiler.collectGarbage")
        heap_mb = self._devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
        nodes = self._devtools.send("Memory.getDOMCounters")["nodes"]
        return Period(1000 / gaps_ms.mean(), float(np.percentile(gaps_ms, 99)), cpu_ms, heap_mb, nodes)


def measure(server: Server, chromium: str, phones: int, seconds: float) -> list[Period]:
    api = server.api(server.token(_SLUG), f"/venues/{_SLUG}/")
    floors, zones = (api.get(path).json()["results"] for path in ("floors", "zones"))
    link = server.command("login_link", "demo").stdout.split()[-1]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        run = Run(page, link, Crowd(phones, floors[0], zones))
        run.period(_WARM_UP_S)
        print(f"Chromium {browser.version}, 1280 × 800, {page.locator('#phone-count').inner_text()} on one floor")
        print("seconds  frames/s  p99 frame ms  CPU ms/frame  heap MB  DOM nodes")
        periods = []
        for number in range(1, _PERIODS + 1):
            periods.append(last := run.period(seconds / _PERIODS))
            frames = f"{last.fps:8.1f}  {last.p99_frame_ms:12.0f}  {last.cpu_ms_per_frame:12.1f}"
            print(f"{number * seconds / _PERIODS:7.0f}  {frames}  {last.heap_mb:7.2f}  {last.nodes:9}", flush=True)
        return periods


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.livemap", description=__doc__)
    parser.add_argument("--phones", type=int, default=1000, help="default: %(default)s")
    parser.add_argument("--seconds", type=int, default=120, help="default: %(default)s")
    options = parser.parse_args()
    if options.phones < 1 or options.seconds < _PERIODS:
        parser.error(f"give at least 1 phone and {_PERIODS} seconds")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        sys.exit("Chromium is not on the PATH.")
    with tempfile.TemporaryDirectory(prefix="livemap-") as folder, Server(folder).start() as server:
        server.command("shell", "-v0", "-c", _INSTALL)
        periods = measure(server, chromium, options.phones, options.seconds)
    slowest, growth = min(period.fps for period in periods), periods[-1].heap_mb - periods[0].heap_mb
    print(f"The slowest period had {slowest:.1f} frames a second, and the heap changed by {growth:+.2f} MB.")
    if slowest <= _LEAST_FPS or growth > _MOST_GROWTH_MB:
        sys.exit(f"That misses the target of over {_LEAST_FPS} frames a second and at most {_MOST_GROWTH_MB} MB.")


if __name__ == "__main__":
    main()
