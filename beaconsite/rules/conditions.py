"""Whether a rule whose zone and trigger match may fire. Each check returns the reason why not, or None."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from beaconsite.devices.groups import folded
from beaconsite.devices.models import Device
from beaconsite.rules import hours
from beaconsite.rules.models import Rule, Tally


def not_applicable(rule: Rule, device: Device, time: datetime, timezone: str) -> str | None:
    local = time.astimezone(ZoneInfo(timezone))
    if not (rule.starts_on or local.date()) <= local.date() <= (rule.ends_on or local.date()):
        return "outside_dates"
    if not hours.within(rule.hours, local):
        return "outside_hours"
    if rule.groups and not folded(rule.groups) & folded(device.groups):
        return "not_in_group"
    return None


class Allowance:
    """A rule's cooldown and caps for one phone. Use it inside `event_log`, whose lock keeps other workers out."""

    def __init__(self, rule: Rule, device: Device) -> None:
        self._rule = rule
        self._own = Tally.objects.filter(rule=rule, device=device).first() or Tally(rule=rule, device=device)
        self._total = Tally.objects.filter(rule=rule, device=None).first() or Tally(rule=rule)
        # Trying a rule out must not use up what is meant for visitors.
        self._counted = [self._own] if device.is_test else [self._own, self._total]

    def spent(self, time: datetime) -> str | None:
        rule, last = self._rule, self._own.last_fired_at
        if rule.max_per_device and self._own.count >= rule.max_per_device:
            return "device_cap"
        if rule.max_total and self._total.count >= rule.max_total:
            return "total_cap"
        if rule.cooldown and last and time - last < timedelta(seconds=rule.cooldown):
            return "cooldown"
        return None

    def spend(self, time: datetime) -> None:
        for tally in self._counted:
            tally.count += 1
            tally.last_fired_at = time
            tally.save()
