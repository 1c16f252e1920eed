"""Delivers the events of webhook and MQTT actions, at least once, with backoff."""

import json
import random
from datetime import timedelta
from urllib.parse import urlsplit

from django.db import transaction
from django.utils import timezone

from beaconsite.bus import counters
from beaconsite.bus.queueing import queue_on_commit
from beaconsite.celery import app
from beaconsite.parsing.times import iso
from beaconsite.rules import lanes
from beaconsite.rules.models import Action, Delivery, Event
from beaconsite.rules.outbound import SendError
from beaconsite.rules.senders import post_signed, publish

_TIMEOUT_S = 10
# The waits between attempts add up to about a day.
_BACKOFF_S = (2, 5, 15, 60, 300, 1800, 7200, 18_000, 57_600)
# An attempt that has not reported by then was lost in the queue, or died with its worker.
_LOST_AFTER = timedelta(seconds=_TIMEOUT_S + 5)
_LOG_ROWS = 50
_PER_SWEEP = 200


def create(action: Action, event: Event) -> None:
    delivery = Delivery.objects.create(
        venue_id=event.venue_id,
        action=action,
        device_id=event.device_id,
        type=action.type,
        target=action.url or action.topic,
        event=event.as_json(),
        due_at=timezone.now() + _LOST_AFTER,
    )
    queue_on_commit(deliver, delivery.pk, 0)


@transaction.atomic
def redeliver(delivery: Delivery) -> None:
    delivery.status, delivery.earlier_attempts = Delivery.Status.PENDING, delivery.attempts
    delivery.due_at = timezone.now() + _LOST_AFTER
    delivery.save(update_fields=["status", "earlier_attempts", "due_at"])
    queue_on_commit(deliver, delivery.pk, delivery.attempts)


def queue_due() -> None:
    due = Delivery.objects.filter(due_at__lte=timezone.now())
    if not (rows := list(due.order_by("due_at").values_list("pk", "attempts")[:_PER_SWEEP])):
        return
    with transaction.atomic():
        due.filter(pk__in=[pk for pk, _ in rows]).update(due_at=timezone.now() + _LOST_AFTER)
        for pk, attempts in rows:
            queue_on_commit(deliver, pk, attempts)


# A task that waits longer than this has been queued again by the sweep.
@app.task(expires=_LOST_AFTER.total_seconds())
def deliver(delivery_id: int, attempts: int) -> None:
    """`attempts` is how many there were when this one was queued, so a task queued twice runs once."""
    waiting = Delivery.objects.filter(pk=delivery_id, status=Delivery.Status.PENDING, attempts=attempts)
    for kind, target, venue in waiting.values_list("type", "target", "venue"):
        try:
            with lanes.lane_to(urlsplit(target).netloc if kind == Action.Type.WEBHOOK else f"broker {venue}"):
                _attempt(delivery_id, attempts)
        except lanes.BusyError as busy:
            waiting.update(due_at=timezone.now() + timedelta(seconds=busy.wait_s))


def _attempt(delivery_id: int, attempts: int) -> None:
    pending = Delivery.objects.filter(pk=delivery_id, status=Delivery.Status.PENDING)
    if not pending.filter(attempts=attempts).update(attempts=attempts + 1, due_at=timezone.now() + _LOST_AFTER):
        return
    delivery = Delivery.objects.select_related("action").get(pk=delivery_id)
    status, due_at, result = Delivery.Status.DELIVERED, None, "Delivered."
    try:
        _send(delivery)
    except SendError as error:
        status, result = Delivery.Status.FAILED, str(error)
        if not error.final and (retry := attempts - delivery.earlier_attempts) < len(_BACKOFF_S):
            # Jitter keeps the deliveries that failed together from returning together.
            wait = timedelta(seconds=_BACKOFF_S[retry] * random.uniform(0.8, 1.2))
            status, due_at = Delivery.Status.PENDING, timezone.now() + wait
    counters.add("deliveries", delivery.type, "delivered" if status == Delivery.Status.DELIVERED else "failed")
    log = [*delivery.log, {"time": iso(timezone.now()), "result": result}][-_LOG_ROWS:]
    pending.filter(attempts=attempts + 1).update(status=status, due_at=due_at, log=log)


def _send(delivery: Delivery) -> None:
    action = delivery.action
    if action is None:
        raise SendError("The action has been deleted, or sends elsewhere now.", final=True)
    if action.type == Action.Type.WEBHOOK:
        post_signed(action.url, action.secret or "", delivery.message_id, delivery.event, _TIMEOUT_S)
    else:
        publish(delivery.venue_id, [(action.topic, action.payload or json.dumps(delivery.event))], _TIMEOUT_S)
