"""Everything that is stored about one phone, as a JSON file."""

import json
from collections.abc import AsyncIterator
from typing import Any

from asgiref.sync import sync_to_async
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from rest_framework import serializers

from beaconsite.devices.models import Device
from beaconsite.devices.serializers import DeviceSerializer
from beaconsite.rules import serializers as rules
from beaconsite.rules.models import Coupon, Event, Grant, Outcome, Visit
from beaconsite.tracking import diagnosis
from beaconsite.tracking.models import PastPosition
from beaconsite.tracking.serializers import DeviceStatusSerializer, PositionSerializer

# A month of one phone can be millions of positions, so they are read and sent in pieces.
_ROWS_PER_QUERY = 5000


class DossierSerializer(serializers.Serializer):
    device = DeviceSerializer()
    status = DeviceStatusSerializer()
    positions = PositionSerializer(many=True)
    visits = rules.VisitSerializer(many=True)
    events = rules.EventSerializer(many=True)
    outcomes = rules.OutcomeSerializer(many=True)
    coupons = rules.CouponSerializer(many=True)
    grants = rules.GrantSerializer(many=True)


def download(device: Device, *, for_admin: bool) -> StreamingHttpResponse:
    """The phone's own copy leaves out the alerts about it, and the rules' workings, which would betray them."""
    head = {"device": DeviceSerializer(device).data, "status": diagnosis.device_status(device)}
    tables: dict[str, QuerySet] = {
        "positions": PastPosition.objects.prefetch_related("device", "floor"),
        "visits": Visit.objects.all(),
        "events": Event.objects.exclude(type__in=() if for_admin else Event.STAFF_ONLY),
        "outcomes": Outcome.objects.select_related("device") if for_admin else Outcome.objects.none(),
        "coupons": Coupon.objects.all(),
        "grants": Grant.objects.select_related("device"),
    }
    pieces = _pieces(head, {name: rows.filter(device=device) for name, rows in tables.items()})
    headers = {"Content-Disposition": f'attachment; filename="device-{device.pk}.json"', "Cache-Control": "no-store"}
    return StreamingHttpResponse(pieces, content_type="application/json", headers=headers)


async def _pieces(head: dict[str, Any], tables: dict[str, QuerySet]) -> AsyncIterator[str]:
    yield json.dumps(head).removesuffix("}")
    for name, rows in tables.items():
        yield f', "{name}": ['
        after = 0
        while page := await sync_to_async(_page)(name, rows, after):
            yield (", " if after else "") + page[0]
            after = page[1]
        yield "]"
    yield "}"


def _page(name: str, rows: QuerySet, after: int) -> tuple[str, int] | None:
    """The next rows as JSON without its brackets, and the last one's key."""
    found = list(rows.filter(pk__gt=after).order_by("pk")[:_ROWS_PER_QUERY])
    return (
        (json.dumps(DossierSerializer().fields[name].to_representation(found))[1:-1], found[-1].pk) if found else None
    )
