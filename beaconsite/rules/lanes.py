"""Keeps one receiver that hangs from taking all of a worker's threads."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

# Attempts at one receiver at a time: half of the slow worker's threads, and fewer once it has kept one waiting.
_USUAL, _WHILE_SLOW = 8, 2
_SLOW_S = 5

_lock = threading.Lock()
_busy: Counter[str] = Counter()
_slow: set[str] = set()


class BusyError(Exception):
    def __init__(self, wait_s: float) -> None:
        self.wait_s = wait_s


@contextmanager
def lane_to(receiver: str) -> Iterator[None]:
    with _lock:
        if _busy[receiver] >= (_WHILE_SLOW if receiver in _slow else _USUAL):
            raise BusyError(_SLOW_S if receiver in _slow else 0)
        _busy[receiver] += 1
    start = time.monotonic()
    try:
        yield
    finally:
        with _lock:
            _busy[receiver] -= 1
            (_slow.add if time.monotonic() - start > _SLOW_S else _slow.discard)(receiver)
