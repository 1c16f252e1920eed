"""The Redis streams between intake and the workers. A phone's entries all go to one shard, which keeps their order."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any

import redis.asyncio

from beaconsite import limits
from beaconsite.bus import connection
from beaconsite.devices.enrollment import revoked_key
from beaconsite.tracking import entries

# Part of the stored format, and the most tracking workers that can have work.
SHARDS = 64

# A shard counts as awake for this long after a drain task was queued for it, or last looked at it.
_AWAKE_MS = 3000
# Past this many waiting entries a shard takes no more, so that a stopped worker cannot fill Redis's memory.
_BACKLOG = 10_000
# How many of a phone's requests are remembered to spot a repeat, and for how long.
_MARKS = 500
_MARKS_S = 3600
_FIELD = b"e"


class Receipt(IntEnum):
    ADDED = 0
    ADDED_TO_IDLE_SHARD = 1
    REPEAT = 2
    REVOKED = 3
    THROTTLED = 4
    FULL = 5


_APPEND = f"""
local stream, awake, revoked, marks, rate = unpack(KEYS)
if redis.call('EXISTS', revoked) == 1 then return {Receipt.REVOKED} end
local requests = redis.call('INCR', rate)
if requests == 1 then redis.call('EXPIRE', rate, 60) end
if requests > {limits.REQUESTS_PER_DEVICE_PER_MINUTE} then return {Receipt.THROTTLED} end
for i = 2, #ARGV do
    if redis.call('LPOS', marks, ARGV[i]) then return {Receipt.REPEAT} end
end
if redis.call('XLEN', stream) >= {_BACKLOG} then return {Receipt.FULL} end
redis.call('XADD', stream, '*', '{_FIELD.decode()}', ARGV[1])
if #ARGV > 1 then
    redis.call('LPUSH', marks, unpack(ARGV, 2))
    redis.call('LTRIM', marks, 0, {_MARKS - 1})
    redis.call('EXPIRE', marks, {_MARKS_S})
end
if redis.call('SET', awake, 1, 'NX', 'PX', {_AWAKE_MS}) then return {Receipt.ADDED_TO_IDLE_SHARD} end
return {Receipt.ADDED}
"""

Read = dict[int, list[tuple[str, bytes]]]


def shard_of(device: int) -> int:
    return device % SHARDS


class Appender:
    """Intake's end of the streams. It belongs to one event loop."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._script = client.register_script(_APPEND)

    async def append(self, report: entries.Report, marks: Sequence[bytes]) -> Receipt:
        """A report that shares a mark with a recent one is a repeat, and is left out."""
        device, shard = report.device, shard_of(report.device)
        own = [revoked_key(device), connection.key("marks", device), connection.key("rate", device)]
        return Receipt(await self._script([_stream(shard), _awake(shard), *own], [entries.encode(report), *marks]))


def append_ticks(ticks: Iterable[entries.Tick]) -> None:
    pipeline = connection.client().pipeline(transaction=False)
    for tick in ticks:
        pipeline.xadd(_stream(shard_of(tick.device)), {_FIELD: entries.encode(tick)})
    pipeline.execute()


def read(cursors: Mapping[int, str], per_shard: int, wait_s: float) -> Read:
    """The entries after each cursor, as (id, bytes). Waits for some if there are none."""
    streams: Any = {_stream(shard): cursor for shard, cursor in cursors.items()}
    found: Any = connection.client().xread(streams, count=per_shard, block=int(wait_s * 1000))
    return {
        int(name.rpartition(b":")[2]): [(entry_id.decode(), fields.get(_FIELD, b"")) for entry_id, fields in rows]
        for name, rows in found or ()
    }


def trim(cursors: Mapping[int, str]) -> None:
    """Drop the entries up to and including each cursor."""
    pipeline = connection.client().pipeline(transaction=False)
    for shard, cursor in cursors.items():
        milliseconds, sequence = cursor.split("-")
        pipeline.xtrim(_stream(shard), minid=f"{milliseconds}-{int(sequence) + 1}", approximate=False)
    pipeline.execute()


def keep_awake(shards: Iterable[int]) -> None:
    pipeline = connection.client().pipeline(transaction=False)
    for shard in shards:
        pipeline.set(_awake(shard), 1, px=_AWAKE_MS)
    pipeline.execute()


def let_sleep(shards: Iterable[int]) -> None:
    if keys := [_awake(shard) for shard in shards]:
        connection.client().delete(*keys)


def neglected() -> list[int]:
    """The shards that have entries and no drain task."""
    pipeline = connection.client().pipeline(transaction=False)
    for shard in range(SHARDS):
        pipeline.xlen(_stream(shard))
        pipeline.exists(_awake(shard))
    answers = pipeline.execute()
    return [shard for shard in range(SHARDS) if answers[2 * shard] and not answers[2 * shard + 1]]


def _stream(shard: int) -> str:
    return connection.key("stream", shard)


def _awake(shard: int) -> str:
    return connection.key("awake", shard)
