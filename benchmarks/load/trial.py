"""One run of a number of phones against a running stack."""

import asyncio
import math
import time
from array import array
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import msgspec
import numpy as np

from benchmarks.load.mall import Mall
from benchmarks.load.phones import HttpPhone, SocketPhone, open_socket
from benchmarks.load.stacks import Memory, Stack

SHOWN_SHARE, P95_DELAY_S = 0.95, 0.5

# The phones join over this time, and then the filters and caches get as long again to fill. Neither is measured.
_JOIN_S = 5
_WARM_UP_S = 2 * _JOIN_S
_LAST_POSITIONS_S = 2
_TICK_S = 0.005


@dataclass(frozen=True)
class Load:
    phones: int
    seconds: int
    maps: int = 1
    over_sockets: bool = False


@dataclass
class Outcome:
    load: Load
    replies: Counter[int] = field(default_factory=Counter)
    delays_s: array = field(default_factory=lambda: array("f"))
    errors_m: array = field(default_factory=lambda: array("f"))
    cpu_ms: Counter[str] = field(default_factory=Counter)
    # Once at the start, then every minute and at the end.
    memory: list[Memory] = field(default_factory=list)

    @property
    def scans(self) -> int:
        return self.load.phones * self.load.seconds

    @property
    def shown(self) -> float:
        return len(self.delays_s) / self.scans

    @property
    def p95_s(self) -> float:
        return float(np.percentile(self.delays_s, 95)) if self.delays_s else math.inf

    @property
    def holds(self) -> bool:
        return self.shown >= SHOWN_SHARE and self.p95_s < P95_DELAY_S

    def __str__(self) -> str:
        cpu = ", ".join(f"{part} {spent / self.scans:.2f}" for part, spent in self.cpu_ms.most_common())
        return (
            f"{self.load.phones:5} phones {'hold' if self.holds else 'FAIL'}: {self.shown:.1%} shown, "
            f"p95 {self.p95_s:.2f} s, mean error {np.mean(self.errors_m or [math.nan]):.2f} m, "
            f"replies {dict(self.replies)}\n      CPU ms per scan: {cpu}; {max(self.memory)}"
        )


class _Position(msgspec.Struct):
    device: int
    x: float
    y: float
    time: datetime


class _Message(msgspec.Struct):
    positions: list[_Position] = []


class Trial:
    """Phone i's scans fall due at the start, plus i/phones of a second, plus each whole second."""

    def __init__(self, stack: Stack, mall: Mall, load: Load) -> None:
        self._stack, self._mall, self._load = stack, mall, load
        self._enrolled = stack.phones(load.phones)
        self._outcome = Outcome(load)
        self._start = math.inf

    def run(self) -> Outcome:
        asyncio.run(self._run())
        return self._outcome

    async def _run(self) -> None:
        kind = SocketPhone if self._load.over_sockets else HttpPhone
        phones = [kind(token, self._outcome.replies) for _, token in self._enrolled]
        for phone in phones:
            await phone.open(self._stack.port)
        maps = [await open_socket(self._stack.staff_socket, self._stack.staff_token) for _ in range(self._load.maps)]
        watching = [asyncio.create_task(self._watch(socket, judge=socket is maps[0])) for socket in maps]
        self._start = math.ceil(time.time()) + _WARM_UP_S
        await asyncio.gather(self._send(phones), self._measure())
        await asyncio.sleep(_LAST_POSITIONS_S)
        for task, socket in zip(watching, maps, strict=True):
            task.cancel()
            socket.transport.abort()
        for phone in phones:
            await phone.close()

    async def _send(self, phones: list[HttpPhone | SocketPhone]) -> None:
        for second in range(-_WARM_UP_S, self._load.seconds):
            for number, phone in enumerate(phones):
                due = self._start + second + number / len(phones)
                if due > time.time():
                    await asyncio.sleep(max(due - time.time(), _TICK_S))
                if second + _WARM_UP_S >= number % _JOIN_S:
                    stamp = datetime.fromtimestamp(due, UTC).isoformat(timespec="milliseconds")
                    phone.send(self._mall.step(number, second).body.replace(b"TIME", stamp.encode()))
            await asyncio.sleep(0)

    async def _measure(self) -> None:
        await asyncio.sleep(self._start - time.time())
        before, end = self._stack.cpu_ms(), self._start + self._load.seconds
        self._outcome.replies.clear()
        while True:
            self._outcome.memory.append(await asyncio.to_thread(self._stack.memory))
            if time.time() >= end:
                break
            await asyncio.sleep(min(60, end - time.time()))
        self._outcome.cpu_ms = self._stack.cpu_ms() - before

    async def _watch(self, socket: Any, judge: bool) -> None:
        numbers = {device: number for number, (device, _) in enumerate(self._enrolled)}
        decode = msgspec.json.Decoder(_Message).decode
        async for text in socket:
            now = time.time()
            for position in decode(text).positions if judge else ():
                due = position.time.timestamp()
                if 0 <= due - self._start < self._load.seconds:
                    truth = self._mall.step(numbers[position.device], int(due - self._start))
                    self._outcome.delays_s.append(now - due)
                    self._outcome.errors_m.append(math.hypot(position.x - truth.x, position.y - truth.y))
