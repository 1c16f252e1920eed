"""A tracking worker: drains its shards in batches, and caches the filters of their phones."""

import logging
import statistics
import time
from collections import defaultdict
from collections.abc import Callable

import msgspec
from django.db import InterfaceError, OperationalError

from beaconsite.bus import counters, roster
from beaconsite.tracking import batch, entries, overload, shards, stream
from beaconsite.tracking.devicecache import DeviceCache
from beaconsite.tracking.following import Follower
from beaconsite.tracking.health import HealthLog
from beaconsite.tracking.models import Shard, Track
from beaconsite.tracking.snapshot import Snapshot
from beaconsite.venues.models import Venue

logger = logging.getLogger(__name__)

# The database is down or full. The entries stay in the stream, and are tried again.
STORAGE_ERRORS = (OperationalError, InterfaceError)

# Under overload a batch is larger, so that it has several scans of each phone to merge.
_ENTRIES_PER_SHARD, _ENTRIES_UNDER_OVERLOAD = 20, 150
# Waiting this long between batches spreads the cost of a commit over many scans.
_BATCH_EVERY_S = 0.1
_REVIEW_EVERY_S = 1
_WAIT_S = 0.5
_IDLE_S = 3
_FORGET_PHONE_S = 600


class Worker:
    def __init__(self, name: str) -> None:
        self._name = name
        self.cursors: dict[int, str] = {}
        self._followers: dict[int, Follower] = {}
        self._snapshots: dict[int, Snapshot] = {}
        self._devices = DeviceCache()
        self._health = HealthLog()
        self._gauge = overload.Gauge()

    def drain(self, stopping: Callable[[], bool] = lambda: False, idle_s: float = _IDLE_S) -> None:
        """Process batches until the shards have been empty for a while."""
        reviewed_at, worked_at = -float("inf"), time.monotonic()
        while not stopping():
            if time.monotonic() - reviewed_at > _REVIEW_EVERY_S:
                reviewed_at = time.monotonic()
                self.review()
            if not self.cursors:
                return
            idle = time.monotonic() - worked_at > idle_s
            if idle:
                # First sleep, then look once more: whatever is added after that look wakes the shard again.
                stream.let_sleep(self.cursors)
            most = _ENTRIES_UNDER_OVERLOAD if self._overloaded else _ENTRIES_PER_SHARD
            if read := stream.read(self.cursors, most, 0.001 if idle else _WAIT_S):
                worked_at = time.monotonic()
                self._judge_load(read)
                self.process(read)
                if all(len(rows) < most and self.cursors.get(shard) == rows[-1][0] for shard, rows in read.items()):
                    time.sleep(max(0, worked_at + _BATCH_EVERY_S - time.monotonic()))
            elif idle:
                break
        self._health.save()

    @property
    def _overloaded(self) -> bool:
        return self._gauge.is_overloaded(time.monotonic())

    def _judge_load(self, read: stream.Read) -> None:
        # The median, because one shard may be busy with a phone's backlog.
        lag_s = roster.now() - statistics.median(stream.added_at(rows[0][0]) for rows in read.values())
        if lasts_s := self._gauge.judge(time.monotonic(), lag_s, sum(map(len, read.values()))):
            logger.warning("Tracking is %.1f s behind, so scans are merged and phones are asked to slow down", lag_s)
            stream.declare_overload(self.cursors, lasts_s)

    def review(self) -> None:
        """Take up the shards that are ours now, and drop what is cached of any that someone else has advanced."""
        if len(stored := dict(Shard.objects.values_list("number", "cursor"))) < stream.SHARDS:
            Shard.objects.bulk_create((Shard(number=number) for number in range(stream.SHARDS)), ignore_conflicts=True)
            stored = dict(Shard.objects.values_list("number", "cursor"))
        cursors = {shard: stored[shard] for shard in shards.owned_by(self._name)}
        unchanged = {shard for shard, cursor in cursors.items() if self.cursors.get(shard) == cursor}
        recently = time.time() - _FORGET_PHONE_S
        self._followers = {
            device: follower
            for device, follower in self._followers.items()
            if stream.shard_of(device) in unchanged and follower.track.received_at > recently
        }
        self._devices.keep(self._followers)
        self.cursors = cursors
        stream.keep_awake(cursors)
        # This finishes the job of any worker that died between its commit and its trim.
        stream.trim(cursors)
        self._health.save_if_due()

    def process(self, read: stream.Read) -> None:
        try:
            self._run_or_isolate(read)
        except batch.SupersededError:
            self.review()

    def _run_or_isolate(self, read: stream.Read) -> None:
        try:
            self._run(read)
        except (batch.SupersededError, *STORAGE_ERRORS):
            raise
        except Exception as error:
            # Often a zone or a phone was deleted under us, and a second try succeeds.
            logger.warning("A batch failed with %s, so its entries are run one by one", type(error).__name__)
            for shard, rows in read.items():
                for row in rows:
                    self._run_or_skip(shard, row)

    def _run_or_skip(self, shard: int, row: tuple[str, bytes]) -> None:
        try:
            self._run({shard: [row]})
        except (batch.SupersededError, *STORAGE_ERRORS):
            raise
        except Exception as error:
            # The database's own message can quote the row, and with it a position.
            logger.error("Skipping entry %s of shard %s, which fails with %s", row[0], shard, type(error).__name__)
            self._commit([], {shard: row[0]})

    def _run(self, read: stream.Read) -> None:
        by_device, cursors = _next_entries(read)
        if self._overloaded:
            by_device = {device: overload.merge(own) for device, own in by_device.items()}
        results = self._follow(by_device)
        self._commit(results, cursors)
        # Only now is what the followers hold also in the database.
        self._followers |= {result.device.pk: result.follower for result in results}
        self._health.note(results)
        now = time.time()
        reports = (entry for result in results for entry in result.entries if isinstance(entry, entries.Report))
        counters.add_delays(now - report.received_at for report in reports)

    def _commit(self, results: list[batch.Result], cursors: dict[int, str]) -> None:
        batch.commit(results, self.cursors, cursors)
        self.cursors |= cursors

    def _follow(self, by_device: dict[int, list[entries.Entry]]) -> list[batch.Result]:
        # An erased phone is not found, so its entries leave no trace.
        devices = self._devices.fresh(by_device)
        self._refresh_snapshots({device.venue_id for device in devices})
        stored = Track.objects.in_bulk([device.pk for device in devices if device.pk not in self._followers])
        results = []
        for device in devices:
            snapshot, follower = self._snapshots[device.venue_id], self._followers.pop(device.pk, None)
            track = follower.track if follower else stored.get(device.pk) or Track(device=device, venue=snapshot.venue)
            try:
                if follower is None or follower.snapshot is not snapshot:
                    follower = Follower(track, snapshot)
                own = by_device[device.pk]
                results.append(batch.Result(device, own, follower, follower.follow(own)))
            except STORAGE_ERRORS:
                raise
            except Exception:
                logger.exception("Skipping this batch's entries of %s", device)
        return results

    def _refresh_snapshots(self, venues: set[int]) -> None:
        for pk, revision in Venue.objects.filter(pk__in=venues).values_list("pk", "revision"):
            if pk not in self._snapshots or self._snapshots[pk].venue.revision != revision:
                self._snapshots[pk] = Snapshot.load(pk)


def _next_entries(read: stream.Read) -> tuple[dict[int, list[entries.Entry]], dict[int, str]]:
    """By device, and each shard's cursor after them. Only so much of a backlog goes in one batch."""
    by_device: dict[int, list[entries.Entry]] = defaultdict(list)
    cursors = {}
    for shard, rows in read.items():
        backlog = 0
        for entry_id, data in rows:
            cursors[shard] = entry_id
            try:
                entry = entries.decode(data)
            except msgspec.DecodeError as error:
                logger.error("Skipping entry %s of shard %s: %s", entry_id, shard, error)
                continue
            by_device[entry.device].append(entry)
            backlog += len(entry.scans[1:]) if isinstance(entry, entries.Report) else 0
            if backlog >= entries.SCANS_PER_PART - 1:
                break
    return by_device, cursors
