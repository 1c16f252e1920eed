"""Publishes a venue's events, and its positions if asked, to its MQTT broker.

Events follow a stored cursor, so they keep their order and wait for a broker that is down.
"""

import json
from datetime import timedelta

from django.db.models import Max, Q
from django.utils import timezone

from beaconsite.bus.queueing import queue_on_commit
from beaconsite.celery import app
from beaconsite.rules import outbound
from beaconsite.rules.events import last_event_id
from beaconsite.rules.models import Broker
from beaconsite.tracking import presence

_TIMEOUT_S = 10
_LEASE = timedelta(seconds=_TIMEOUT_S + 5)
_RETRY_AFTER = timedelta(seconds=5)
_EVENTS_PER_RUN = 1000


def queue_due() -> None:
    due = Broker.objects.filter(Q(due_at=None) | Q(due_at__lte=timezone.now()), enabled=True)
    for broker in due.select_related("venue"):
        if (
            _has_news(broker)
            and not broker.needs_secret
            and due.filter(pk=broker.pk).update(due_at=timezone.now() + _LEASE)
        ):
            queue_on_commit(publish_feed, broker.pk)


@app.task(expires=_LEASE.total_seconds())
def publish_feed(venue_id: int) -> None:
    stored = Broker.objects.filter(venue=venue_id, enabled=True)
    if (broker := stored.select_related("venue").first()) is None:
        return
    venue = broker.venue
    prefix = broker.topic_prefix.rstrip("/") or f"beaconsite/{venue.slug}"
    messages, cursors = [], {}
    if broker.publish_events:
        cursors["last_event"] = last = min(last_event_id(venue_id), broker.last_event + _EVENTS_PER_RUN)
        events = venue.events.filter(number__gt=broker.last_event, number__lte=last).order_by("number")
        messages += [(f"{prefix}/events/{event.type}", json.dumps(event.as_json())) for event in events]
    if broker.publish_positions:
        cursors["last_position"] = venue.tracks.aggregate(last=Max("received_at"))["last"] or 0
        positions = presence.positions(venue, received_at__gt=broker.last_position)
        messages += [(f"{prefix}/positions/{position['device']}", json.dumps(position)) for position in positions]
    try:
        if messages:
            outbound.publish(broker, messages, _TIMEOUT_S)
    except outbound.SendError as error:
        stored.update(failure=str(error), due_at=timezone.now() + _RETRY_AFTER)
    else:
        stored.update(failure="", due_at=None, **cursors)


def _has_news(broker: Broker) -> bool:
    return (broker.publish_events and last_event_id(broker.pk) > broker.last_event) or (
        broker.publish_positions and broker.venue.tracks.filter(received_at__gt=broker.last_position).exists()
    )
