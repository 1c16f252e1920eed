"""The test button: what a rule would do if a phone set it off now."""

from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.utils import timezone

from beaconsite.api.errors import ApiError
from beaconsite.devices.models import Device
from beaconsite.rules import conditions, engine
from beaconsite.rules.events import event_log
from beaconsite.rules.models import Rule
from beaconsite.rules.rulebook import RuleEntry
from proximity.fences import Crossing


@dataclass(frozen=True)
class Trial:
    """`objection` is why the rule would not fire, and `refusals` is why each action would do nothing."""

    objection: str | None
    refusals: list[str | None]


@transaction.atomic
def try_rule(rule: Rule, device: Device, *, carry_out: bool) -> Trial:
    """The real actions run, and are undone before anything is sent unless `carry_out` is set.

    A trial is no visit, starts no cooldown and counts towards no cap.
    """
    if carry_out and not device.is_test:
        raise ApiError(409, "not_a_test_device", "Actions can be tried out only on a test device.")
    now = timezone.now()
    trigger: Any = rule.on
    crossing = Crossing(rule.zone_id, trigger, now.timestamp(), now.timestamp(), rule.dwell_seconds, "left")
    change = engine.Change(device, crossing, late=False)
    with event_log(rule.venue_id) as log:
        objection = (
            ("device_revoked" if device.revoked else None)
            or (None if rule.enabled else "rule_disabled")
            or conditions.not_applicable(rule, device, now, rule.venue.timezone)
            or conditions.Allowances([rule], [device]).spent(rule, device, now)
        )
        event = engine.announce(log, rule.zone, change)
        refusals = engine.carry_out(log, RuleEntry(rule, list(rule.actions.all())), change, event)
    transaction.set_rollback(not carry_out)
    return Trial(objection, refusals)
