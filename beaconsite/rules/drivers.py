"""How each kind of door controller is told to open. All raise SendError."""

from typing import Any
from uuid import UUID

import httpx

from beaconsite.rules import outbound
from beaconsite.rules.models import Door
from beaconsite.rules.senders import post_signed, publish

_SHELLY_USER = "admin"


def unlock(door: Door, event: dict[str, Any], message_id: UUID, seconds: float) -> None:
    match door.driver:
        case Door.Driver.WEBHOOK:
            post_signed(door.url, door.secret or "", message_id, event, seconds)
        case Door.Driver.SHELLY:
            _switch_shelly(door, seconds)
        case Door.Driver.MQTT:
            publish(door.venue_id, [(door.topic, door.payload)], seconds)


def _switch_shelly(door: Door, seconds: float) -> None:
    """The relay's own timer locks the door again, so that does not depend on us."""
    base = door.url.rstrip("/")
    auth: httpx.Auth | None
    if door.generation == 1:
        auth = httpx.BasicAuth(_SHELLY_USER, door.secret) if door.secret else None
        outbound.request("GET", f"{base}/relay/{door.channel}?turn=on&timer={door.open_seconds}", seconds, auth=auth)
    else:
        auth = httpx.DigestAuth(_SHELLY_USER, door.secret) if door.secret else None
        command = {"id": door.channel, "on": True, "toggle_after": door.open_seconds}
        outbound.request(
            "POST", f"{base.removesuffix('/rpc/Switch.Set')}/rpc/Switch.Set", seconds, auth=auth, json=command
        )
