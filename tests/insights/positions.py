from datetime import datetime

from beaconsite.tracking.models import PastPosition


def store(shop, phone, *rows, **fields):
    """Each row is a time, as ISO 8601 or Unix seconds, and an x and a y."""
    floor = shop.venue.floors.get()
    return PastPosition.objects.bulk_create(
        PastPosition(device_id=phone.id, floor=floor, x=x, y=y, z=1, accuracy=2, time=_seconds(time), **fields)
        for time, x, y in rows
    )


def _seconds(time):
    return datetime.fromisoformat(time).timestamp() if isinstance(time, str) else time
