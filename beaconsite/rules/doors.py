"""Decides whether a door may open, sends the unlock once, and audits every attempt as an event.

Doors, devices and grants are always read afresh here, so that revoking takes effect at once.
"""

import time
from collections.abc import Mapping
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import Q
from django.utils import timezone

from beaconsite.bus import counters
from beaconsite.bus.queueing import queue_on_commit
from beaconsite.celery import app
from beaconsite.devices.models import Device
from beaconsite.parsing.times import iso
from beaconsite.rules import conditions, drivers, hours
from beaconsite.rules.events import EventLog, event_log
from beaconsite.rules.models import Door, Event, Grant, Rule, Unlock
from beaconsite.rules.outbound import SendError
from beaconsite.rules.reasons import REASONS

# A walker is some metres from the door after either of these.
FRESH_S = 5
_LIFETIME = timedelta(seconds=4)
# Two rules on one door, or a double tap, are one unlock.
_SAME_UNLOCK = timedelta(seconds=1)
# Time enough for a worker that is still sending to record its own outcome.
_GIVEN_UP_AFTER = timedelta(seconds=10)


def unlock_by_rule(log: EventLog, door_id: int, device: Device, heard_at: float, about: dict[str, Any]) -> str | None:
    """Returns the reason for a refusal."""
    door = Door.objects.select_related("venue").filter(pk=door_id).first()
    if door is None:
        return "door_disabled"
    reason = _refusal(door, device.pk) or _stale(heard_at) or ("tap_required" if door.require_tap else None)
    return _decide(log, door, device.pk, {**about, "via": "rule"}, reason)


def unlock_by_tap(door: Door, device: Device, inside_at: Mapping[int, float]) -> str | None:
    """`inside_at` says when the phone was last seen inside each zone that it is visiting.

    The phone must be in the zone of a rule that unlocks this door and applies to it.
    """
    about: dict[str, Any] = {"name": device.name, "via": "tap", **device.test_mark}
    with event_log(door.venue_id) as log:
        now, reason = timezone.now(), _refusal(door, device.pk)
        rules = Rule.objects.filter(enabled=True, actions__door=door, zone__in=inside_at).select_related("zone")
        objection: str | None = "not_near"
        for rule in () if reason else rules:
            allowances = conditions.Allowances([rule], [device])
            objection = _stale(inside_at[rule.zone_id]) or conditions.not_applicable(
                rule, device, now, door.venue.timezone
            )
            objection = objection or allowances.spent(rule, device, now)
            about |= {"zone": rule.zone.name, "zone_id": rule.zone_id, "rule": rule.name, "rule_id": rule.pk}
            if objection is None:
                allowances.spend(rule, device, now)
                allowances.save()
                break
        return _decide(log, door, device.pk, about, reason or objection)


def unlock_by_hand(door: Door, by: str) -> str | None:
    """Staff need no grant, and are not bound by the door's hours."""
    with event_log(door.venue_id) as log:
        return _decide(log, door, None, {"via": "staff", "by": by}, _refusal(door, None))


@app.task
def send_unlock(unlock_id: int) -> None:
    # The claim commits before anything is sent, so no crash or redelivery can send it twice.
    if not Unlock.objects.filter(pk=unlock_id, status=Unlock.Status.WAITING).update(status=Unlock.Status.SENDING):
        return
    unlock = Unlock.objects.select_related("door__venue").get(pk=unlock_id)
    reason = _refusal(unlock.door, unlock.device_id)
    seconds_left = (unlock.expires_at - timezone.now()).total_seconds()
    if reason:
        _conclude(unlock, "door.denied", **_why(reason))
    elif seconds_left <= 0:
        _conclude(unlock, "door.failed", **_why("expired"))
    else:
        # The controller gets the event as it will be stored. It has no id yet, since only an outcome is numbered.
        event = Event(type="door.unlocked", device_id=unlock.device_id, time=timezone.now(), details=unlock.details)
        body = {**event.as_json(), "expires_at": iso(unlock.expires_at)}
        try:
            drivers.unlock(unlock.door, body, unlock.message_id, seconds_left)
        except SendError as error:
            _conclude(unlock, "door.failed", **_why("controller"), detail=str(error))
        else:
            _conclude(unlock, "door.unlocked")


def give_up_on_overdue() -> None:
    """Audit the unlocks that no worker finished. None of them is sent again."""
    overdue = Unlock.objects.filter(expires_at__lt=timezone.now() - _GIVEN_UP_AFTER)
    for unlock in overdue:
        if unlock.status == Unlock.Status.DONE:
            unlock.delete()
        else:
            _conclude(
                unlock, "door.failed", **_why("expired" if unlock.status == Unlock.Status.WAITING else "interrupted")
            )


def live_grants(device_id: int) -> Any:
    return Grant.objects.filter(Q(expires_at=None) | Q(expires_at__gt=timezone.now()), device=device_id)


def _refusal(door: Door, device_id: int | None) -> str | None:
    if device_id is not None:
        device = Device.objects.filter(pk=device_id, revoked=False).first()
        if device is None:
            return "device_revoked"
        if not live_grants(device_id).filter(door=door).exists():
            return "no_grant"
        if device.is_test and not door.allow_test_devices:
            return "test_device"
        if not hours.within(door.hours, timezone.now().astimezone(ZoneInfo(door.venue.timezone))):
            return "outside_hours"
    if not door.enabled:
        return "door_disabled"
    return "missing_secret" if door.needs_secret else None


def _stale(heard_at: float) -> str | None:
    return "stale_readings" if time.time() - heard_at > FRESH_S else None


def _decide(log: EventLog, door: Door, device_id: int | None, about: dict[str, Any], reason: str | None) -> str | None:
    details, now = {**about, "door": door.name, "door_id": door.pk}, timezone.now()
    just_now = Unlock.objects.filter(door=door, device=device_id, expires_at__gt=now + _LIFETIME - _SAME_UNLOCK)
    if reason:
        log.add("door.denied", now, device_id, **details, **_why(reason))
    elif device_id is None or not just_now.exists():
        unlock = Unlock.objects.create(
            venue_id=door.venue_id, door=door, device_id=device_id, details=details, expires_at=now + _LIFETIME
        )
        queue_on_commit(send_unlock, unlock.pk)
    return reason


def _conclude(unlock: Unlock, kind: str, **details: str) -> None:
    with event_log(unlock.venue_id) as log:
        if Unlock.objects.filter(pk=unlock.pk, status=unlock.status).update(status=Unlock.Status.DONE):
            log.add(kind, timezone.now(), unlock.device_id, **unlock.details, **details)
            counters.add("deliveries", "unlock", "delivered" if kind == "door.unlocked" else "failed")


def _why(reason: str) -> dict[str, str]:
    return {"reason": reason, "message": REASONS[reason]}
