"""Which tracking worker drains which shard.

Every process works that out for itself from the roster. Two may disagree for a moment, which costs only time:
a batch commits only if the shard's cursor is still the one that it started from.
"""

import hashlib
from collections.abc import Iterable, Sequence

from beaconsite.bus import connection, roster
from beaconsite.celery import app
from beaconsite.tracking.stream import SHARDS

ROLE = "tracking"


def queue_of(worker: str) -> str:
    return f"{ROLE}.{worker}"


def owner(shard: int, workers: Sequence[str]) -> str:
    """Rendezvous hashing: when a worker comes or goes, only its own shards move."""
    return max(workers, key=lambda worker: hashlib.sha256(f"{worker} {shard}".encode()).digest())


def owned_by(worker: str) -> list[int]:
    workers = [*roster.alive(ROLE), worker]
    return [shard for shard in range(SHARDS) if owner(shard, workers) == worker]


def wake(shards: Iterable[int]) -> None:
    """Queue a drain task for the owner of each."""
    if workers := roster.alive(ROLE):
        for worker in {owner(shard, workers) for shard in shards}:
            app.send_task("beaconsite.tracking.tasks.drain", [worker], queue=queue_of(worker), expires=5)


def clear_dead_queues() -> None:
    for worker in roster.bury(ROLE):
        connection.client().delete(queue_of(worker), f"_kombu.binding.{queue_of(worker)}")
