"""Issues coupons, and records their use."""

import secrets
from datetime import datetime, timedelta
from typing import Any

from beaconsite.devices.models import Device
from beaconsite.parsing.times import iso
from beaconsite.rules.events import EventLog
from beaconsite.rules.models import Action, Coupon

# Crockford's base 32 has no letters that look like digits. Twelve of them are 60 bits.
_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_LENGTH = 12


def issue(log: EventLog, action: Action, device: Device, about: dict[str, Any], now: datetime) -> Coupon:
    coupon = Coupon.objects.create(
        venue_id=log.venue_id,
        device=device,
        rule_id=action.rule_id,
        code="".join(secrets.choice(_ALPHABET) for _ in range(_LENGTH)),
        title=action.title,
        text=action.text,
        issued_at=now,
        expires_at=now + timedelta(seconds=action.expires_in),
    )
    log.add("coupon.issued", now, device.pk, **about, **_details(coupon))
    return coupon


def mark_redeemed(log: EventLog, coupon: Coupon, by: str, now: datetime) -> None:
    coupon.redeemed_at = now
    coupon.save(update_fields=["redeemed_at"])
    about = {"name": coupon.device.name, "by": by, **coupon.device.test_mark}
    log.add("coupon.redeemed", now, coupon.device_id, **about, **_details(coupon))


def _details(coupon: Coupon) -> dict[str, Any]:
    return {"code": coupon.code, "title": coupon.title, "text": coupon.text, "expires_at": iso(coupon.expires_at)}
