"""The two ways in which an event leaves: a signed webhook, and the venue's broker. Both raise SendError."""

import json
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.utils import timezone
from standardwebhooks import Webhook

from beaconsite.rules import outbound
from beaconsite.rules.models import Broker


def post_signed(url: str, secret: str, message_id: UUID, event: dict[str, Any], seconds: float) -> None:
    body, name, now = json.dumps(event), f"msg_{message_id.hex}", timezone.now()
    headers = {
        "content-type": "application/json",
        "webhook-id": name,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(name, now, body),
    }
    outbound.request("POST", url, seconds, content=body, headers=headers)


def publish(venue_id: int, messages: Sequence[tuple[str, str]], seconds: float) -> None:
    """Each message is a topic and a payload."""
    broker = Broker.objects.filter(venue=venue_id, enabled=True).first()
    if broker is None or broker.needs_secret:
        raise outbound.SendError("The venue has no MQTT broker, or it is disabled or lacks its password.", final=True)
    outbound.publish(broker, messages, seconds)
