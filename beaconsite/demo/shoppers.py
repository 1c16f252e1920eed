"""The demo's simulated people, and what their phones hear."""

import itertools
from collections.abc import Iterator

import numpy as np

from beaconsite.demo import store
from localization.layout import Point
from localization.readings import Scan
from localization.simulator import Handset, Walker

STAFF = "Staff phone"
STRANGER = "Curious visitor"
_SHOPPERS = 34

# One round of the two who try the staff door: seconds at it, and then away from it.
_AT_DOOR_S, _AWAY_S = 22, 24
_AWAY: Point = (27.7, 15.5)


def scripts(seed: int | None = None) -> dict[str, Iterator[Scan]]:
    """An endless scan a second for each phone, by name, with times counted from the start."""
    staff, stranger, *others = np.random.default_rng(seed).spawn(2 + _SHOPPERS)
    return {
        STAFF: _try_the_door(staff, first_wait_s=2),
        STRANGER: _try_the_door(stranger, first_wait_s=14),
        **{f"Shopper {number}": _shop(rng, upstairs=number % 3 == 0) for number, rng in enumerate(others, 1)},
    }


def _shop(rng: np.random.Generator, upstairs: bool) -> Iterator[Scan]:
    walker = Walker(store.building().layout, rng, floor=int(upstairs), stairs=[store.STAIRS])
    handset = store.radio().new_phone(rng)
    for moment in itertools.count(rng.random()):
        yield store.radio().scan(handset, moment, *walker.advance(1), rng)


def _try_the_door(rng: np.random.Generator, first_wait_s: int) -> Iterator[Scan]:
    walker = Walker(store.building().layout, rng, floor=0)
    # Longer than any walk or any stay here, so that the walker never picks a goal of its own.
    patience_s = 300
    walker.go_to(0, *_AWAY, patience_s)
    walker.advance(patience_s / 2)
    moments = itertools.count(rng.random())
    rounds = itertools.cycle([(store.STAFF_DOOR, _AT_DOOR_S), (_AWAY, _AWAY_S)])
    for goal, seconds in itertools.chain([(_AWAY, first_wait_s)], rounds):
        walker.go_to(0, *goal, patience_s)
        for moment in itertools.islice(moments, seconds):
            yield store.radio().scan(Handset(0.0), moment, *walker.advance(1), rng)
