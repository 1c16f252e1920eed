"""The list of a venue's phones, how they enroll, and each one's page."""

import json
from typing import Any
from urllib.parse import urlsplit

import segno
from django.conf import settings
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from beaconsite.devices.groups import group_sizes, in_group
from beaconsite.devices.models import NAME_AND_ID
from beaconsite.parsing.times import to_datetime
from beaconsite.tracking.models import Track
from beaconsite.venues.models import Role
from frontend.access import VenueRequest, venue_view

_PER_PAGE = 50
_LONGEST_SEARCH = 100


@venue_view(Role.ADMIN)
@require_safe
def roster(request: VenueRequest) -> HttpResponse:
    search, group = (
        request.GET.get(name, "").replace("\0", "").strip()[:_LONGEST_SEARCH] for name in ("search", "group")
    )
    everyone = request.venue.devices.all()
    found = (in_group(everyone, group) if group else everyone).alias(label=NAME_AND_ID).filter(label__icontains=search)
    devices = Paginator(found.order_by("-pk"), _PER_PAGE).get_page(request.GET.get("page"))
    heard = dict(Track.objects.filter(device__in=list(devices), received_at__gt=0).values_list("pk", "received_at"))
    context = {
        "devices": devices,
        "rows": [(device, to_datetime(heard[device.pk]) if device.pk in heard else None) for device in devices],
        "groups": group_sizes(everyone).items(),
        "search": search,
        "group": group,
        "enrollment": _enrollment(request),
    }
    return render(request, "frontend/devices/list.html", context)


def _enrollment(request: VenueRequest) -> dict[str, Any]:
    url = settings.PUBLIC_URL or request.build_absolute_uri("/").rstrip("/")
    content = json.dumps({"url": url, "enrollment_key": request.venue.enrollment_key}, separators=(",", ":"))
    return {
        "url": url,
        "code": segno.make_qr(content, error="m").svg_data_uri(scale=4, light="#fff"),
        "is_local": urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1"),
    }


@venue_view(Role.ADMIN)
@require_safe
def page(request: VenueRequest, id: int) -> HttpResponse:
    return render(request, "frontend/devices/device.html", {"device": get_object_or_404(request.venue.devices, pk=id)})
