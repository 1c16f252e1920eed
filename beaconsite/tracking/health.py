"""Collects what live traffic says about the beacons. It is advice, so it is saved now and then, and may be lost."""

import logging
import time
from collections import defaultdict

from django.db import IntegrityError, transaction

from beaconsite.tracking.batch import Result
from beaconsite.tracking.entries import Report
from beaconsite.tracking.models import BeaconHealth, UnknownBeacon

logger = logging.getLogger(__name__)

_SAVE_EVERY_S = 5
# Phones choose what they report, so the list of strangers needs an end.
_UNKNOWN_PER_VENUE = 1000


class HealthLog:
    def __init__(self) -> None:
        self._reset()

    def note(self, results: list[Result]) -> None:
        for result in results:
            # A virtual phone hears a beacon whether it works or not.
            if result.device.is_test:
                continue
            unknown = self._unknown[result.device.venue_id]
            for report in (entry for entry in result.entries if isinstance(entry, Report)):
                for scan in report.scans:
                    self._heard_at |= {pk: scan.time for pk in scan.beacons if scan.time > self._heard_at.get(pk, 0)}
                if len(unknown) < _UNKNOWN_PER_VENUE:
                    unknown |= {row[:3]: (report.received_at, row[3]) for row in report.unknown}

    def save_if_due(self) -> None:
        if time.monotonic() - self._since > _SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        try:
            if self._heard_at or any(self._unknown.values()):
                with transaction.atomic():
                    self._save_known()
                    self._save_unknown()
        except IntegrityError:
            logger.info("A beacon or a venue was deleted, so some seconds of beacon health are dropped")
        finally:
            self._reset()

    def _reset(self) -> None:
        self._since = time.monotonic()
        self._heard_at: dict[int, float] = {}
        self._unknown: dict[int, dict[tuple[str, int, int], tuple[float, float]]] = defaultdict(dict)

    def _save_known(self) -> None:
        stored = BeaconHealth.objects.select_for_update().order_by("pk").in_bulk(self._heard_at)
        rows = [stored.get(pk) or BeaconHealth(beacon_id=pk) for pk in sorted(self._heard_at)]
        for row in rows:
            row.heard_at = max(row.heard_at, self._heard_at[row.pk])
        fields = ["heard_at", "agreement", "basis"]
        BeaconHealth.objects.bulk_create(rows, update_conflicts=True, unique_fields=["beacon"], update_fields=fields)

    def _save_unknown(self) -> None:
        for venue, heard in sorted(self._unknown.items()):
            if not heard:
                continue
            UnknownBeacon.objects.bulk_create(
                [
                    UnknownBeacon(venue_id=venue, uuid=uuid, major=major, minor=minor, heard_at=at, rssi=rssi)
                    for (uuid, major, minor), (at, rssi) in sorted(heard.items())
                ],
                update_conflicts=True,
                unique_fields=["venue", "uuid", "major", "minor"],
                update_fields=["heard_at", "rssi"],
            )
            oldest = UnknownBeacon.objects.filter(venue=venue).order_by("-heard_at")[_UNKNOWN_PER_VENUE:]
            UnknownBeacon.objects.filter(pk__in=list(oldest.values_list("pk", flat=True))).delete()
