"""Issues coupons, and redeems each once."""

import secrets
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone

from beaconsite.api.errors import ApiError
from beaconsite.devices.models import Device
from beaconsite.parsing.times import iso
from beaconsite.rules.events import EventLog, event_log
from beaconsite.rules.models import Action, Coupon
from beaconsite.venues.models import Venue

# Crockford's base 32 has no letters that look like digits. Twelve of them are 60 bits.
_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_LENGTH = 12
_AS_TYPED = str.maketrans("OIL", "011", " -\0")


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


def redeem(venue: Venue, code: str, by: str) -> Coupon:
    """The code may be typed in either case, with spaces or dashes."""
    with event_log(venue.pk) as log:
        coupon = venue.coupons.select_related("device").filter(code=code.upper().translate(_AS_TYPED)).first()
        now = timezone.now()
        if coupon is None:
            raise ApiError(404, "not_found", "This venue has no coupon with that code.")
        if coupon.redeemed_at:
            raise ApiError(409, "already_redeemed", f"This coupon was redeemed at {iso(coupon.redeemed_at)}.")
        if coupon.expires_at <= now:
            raise ApiError(410, "expired", f"This coupon expired at {iso(coupon.expires_at)}.")
        mark_redeemed(log, coupon, by, now)
    return coupon


def mark_redeemed(log: EventLog, coupon: Coupon, by: str, now: datetime) -> None:
    coupon.redeemed_at = now
    coupon.save(update_fields=["redeemed_at"])
    about = {"name": coupon.device.name, "by": by, **coupon.device.test_mark}
    log.add("coupon.redeemed", now, coupon.device_id, **about, **_details(coupon))


def _details(coupon: Coupon) -> dict[str, Any]:
    return {"code": coupon.code, "title": coupon.title, "text": coupon.text, "expires_at": iso(coupon.expires_at)}
