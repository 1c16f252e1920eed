"""Turns a phone's zone crossings into visits, events and actions, inside the worker's transaction."""

from dataclasses import dataclass
from typing import Any

from django.utils import timezone

from beaconsite.devices.models import Device
from beaconsite.parsing.times import to_datetime
from beaconsite.rules import conditions, coupons, deliveries, doors
from beaconsite.rules.events import EventLog
from beaconsite.rules.models import Action, Event, Outcome, Visit, Zone
from beaconsite.rules.rulebook import Rulebook, RuleEntry
from beaconsite.venues.models import Venue
from proximity.fences import Crossing


@dataclass(frozen=True)
class Change:
    """A `late` crossing comes from a backlog. It is history, and fires no rule."""

    device: Device
    crossing: Crossing
    late: bool


def apply(log: EventLog, venue: Venue, rulebook: Rulebook, changes: list[Change]) -> None:
    outcomes = []
    rules = (entry.rule for change in changes for entry in rulebook.enabled_in(change.crossing.zone))
    allowances = conditions.Allowances(rules, (change.device for change in changes))
    for change in changes:
        crossing, device = change.crossing, change.device
        _keep_visit(change)
        event = announce(log, rulebook.zones[crossing.zone], change)
        for entry in rulebook.enabled_in(crossing.zone):
            if entry.rule.on == crossing.kind and entry.rule.dwell_seconds in (None, crossing.seconds):
                reason = "late" if change.late else _fire(log, venue, entry, change, event, allowances)
                outcomes.append(
                    Outcome(
                        rule=entry.rule,
                        device=device,
                        event=event.number,
                        time=event.time,
                        fired=reason is None,
                        reason=reason or "",
                    )
                )
    Outcome.objects.bulk_create(outcomes)
    allowances.save()


def _keep_visit(change: Change) -> None:
    crossing, device = change.crossing, change.device
    if crossing.kind == "enter":
        Visit.objects.create(zone_id=crossing.zone, device=device, entered_at=to_datetime(crossing.time))
    elif crossing.kind == "exit":
        visit = Visit.objects.filter(zone=crossing.zone, device=device, exited_at=None)
        visit.update(exited_at=to_datetime(crossing.heard_at), exit_reason=crossing.reason)


def announce(log: EventLog, zone: Zone, change: Change) -> Event:
    crossing, device = change.crossing, change.device
    details: dict[str, Any] = {"name": device.name, "zone": zone.name, "zone_id": zone.pk, **device.test_mark}
    if crossing.kind == "dwell":
        details["dwell_seconds"] = crossing.seconds
    elif crossing.kind == "exit":
        details |= {"reason": crossing.reason, "visit_seconds": round(crossing.seconds or 0, 3)}
    if change.late:
        details["late"] = True
    return log.add(f"zone.{crossing.kind}", to_datetime(crossing.time), device.pk, **details)


def _fire(
    log: EventLog, venue: Venue, entry: RuleEntry, change: Change, event: Event, allowances: conditions.Allowances
) -> str | None:
    """Run the rule if it may, and return the reason if it did nothing."""
    if reason := conditions.not_applicable(entry.rule, change.device, event.time, venue.timezone):
        return reason
    if reason := allowances.spent(entry.rule, change.device, event.time):
        return reason
    refusals = carry_out(log, entry, change, event)
    # A refused unlock must not start a cooldown, or the phone would stay locked out once it is given a grant.
    if refusals and all(refusals):
        return refusals[0]
    allowances.spend(entry.rule, change.device, event.time)
    return None


def carry_out(log: EventLog, entry: RuleEntry, change: Change, event: Event) -> list[str | None]:
    """Run a rule's actions, whatever its conditions say. Returns each one's reason for doing nothing, or None."""
    about = {key: event.details[key] for key in ("name", "zone", "zone_id", "test") if key in event.details}
    about |= {"rule": entry.rule.name, "rule_id": entry.rule.pk}
    return [_act(log, action, change, event, about) for action in entry.actions]


def _act(log: EventLog, action: Action, change: Change, event: Event, about: dict[str, Any]) -> str | None:
    device = change.device
    if action.needs_secret:
        return "missing_secret"
    match action.type:
        case Action.Type.COUPON:
            coupons.issue(log, action, device, about, timezone.now())
        case Action.Type.MESSAGE | Action.Type.ALERT:
            log.add(action.type, timezone.now(), device.pk, **about, title=action.title, text=action.text)
        case Action.Type.UNLOCK:
            assert action.door_id is not None
            return doors.unlock_by_rule(log, action.door_id, device, change.crossing.heard_at, about)
        case _:
            deliveries.create(action, event)
    return None
