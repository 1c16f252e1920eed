"""What a worker does when more arrives than it can track."""

from dataclasses import dataclass

from msgspec import structs

from beaconsite.tracking.entries import Entry, RawScan, Report

# Entries that waited this long are behind, and so many of them are a crowd rather than one phone's burst.
_BEHIND_S = 0.75
_CROWD = 200
# The trend is judged over this long and this many batches, so that one long batch is no overload.
_TREND_S, _TREND_BATCHES = 1, 2
# A backlog that will be gone this soon is worked off in full.
_CATCH_UP_S = 5
OVERLOAD_LASTS_S = 10
# Over a longer span, a walker's readings are no longer of one place.
_MERGED_SPAN_S = 4


@dataclass
class _Trend:
    since: float
    lag_s: float
    batches: int = 0


class Gauge:
    """Tells overload from a backlog that is already shrinking fast enough."""

    def __init__(self) -> None:
        self._trend: _Trend | None = None
        self._overloaded_until = 0.0

    def is_overloaded(self, now: float) -> bool:
        return now < self._overloaded_until

    def falls_behind(self, now: float, lag_s: float, entries: int) -> bool:
        """Call it before each batch, with how long its oldest entries have waited."""
        trend = self._trend
        if lag_s < _BEHIND_S or entries < _CROWD:
            self._trend = None
            return False
        if trend is None:
            self._trend = _Trend(now, lag_s)
            return False
        trend.batches += 1
        if now - trend.since < _TREND_S or trend.batches < _TREND_BATCHES:
            return False
        self._trend = _Trend(now, lag_s)
        if (trend.lag_s - lag_s) / (now - trend.since) * _CATCH_UP_S >= lag_s:
            return False
        self._overloaded_until = now + OVERLOAD_LASTS_S
        return True


def merge(entries: list[Entry]) -> list[Entry]:
    """One phone's entries, with each run of close scans as one scan that has all their readings."""
    merged: list[Entry] = []
    first = 0.0
    for entry in entries:
        last = merged[-1] if merged else None
        if not (isinstance(entry, Report) and len(entry.scans) == 1):
            merged.append(entry)
            continue
        time = entry.scans[0].time
        if isinstance(last, Report) and len(last.scans) == 1 and last.scans[0].time <= time < first + _MERGED_SPAN_S:
            merged[-1] = _joined(last, entry)
        else:
            merged.append(entry)
            first = time
    return merged


def _joined(earlier: Report, later: Report) -> Report:
    (old,), (new,) = earlier.scans, later.scans
    reasons = earlier.rejected.keys() | later.rejected.keys()
    return structs.replace(
        later,
        scans=[RawScan(new.time, old.beacons + new.beacons, old.rssi + new.rssi)],
        rejected={reason: earlier.rejected.get(reason, 0) + later.rejected.get(reason, 0) for reason in reasons},
        unknown=earlier.unknown + later.unknown,
    )
