"""Numbers and stores a venue's events."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.db import transaction

from beaconsite.bus.broadcast import broadcast
from beaconsite.rules.models import Event, EventCounter


class EventLog:
    def __init__(self, counter: EventCounter) -> None:
        self.venue_id = counter.venue_id
        self.added: list[Event] = []
        self._counter = counter

    def add(self, kind: str, time: datetime, device_id: int | None, **details: Any) -> Event:
        self._counter.last += 1
        event = Event(
            venue_id=self.venue_id,
            number=self._counter.last,
            type=kind,
            device_id=device_id,
            time=time,
            details=details,
        )
        self.added.append(event)
        return event


@contextmanager
def event_log(venue_id: int) -> Iterator[EventLog]:
    """Holds the venue's lock until the outermost transaction ends.

    So events commit in the order of their ids, and a client that follows a cursor skips none.
    """
    with transaction.atomic():
        counter, _ = EventCounter.objects.select_for_update().get_or_create(venue_id=venue_id)
        log = EventLog(counter)
        yield log
        if log.added:
            Event.objects.bulk_create(log.added)
            counter.save(update_fields=["last"])
            broadcast(venue_id, "events")


def last_event_id(venue_id: int) -> int:
    return EventCounter.objects.filter(venue=venue_id).values_list("last", flat=True).first() or 0
