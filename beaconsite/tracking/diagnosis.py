"""Tells an admin what is wrong with a beacon or a phone."""

from typing import Any

from beaconsite.devices.models import Device
from beaconsite.parsing.identifiers import Identifier
from beaconsite.parsing.times import iso
from beaconsite.tracking import presence
from beaconsite.tracking.models import BeaconHealth, Track
from beaconsite.venues.models import Venue


def device_status(device: Device) -> dict[str, Any]:
    track = Track.objects.filter(device=device).first() or Track()
    return {
        **presence.whereabouts(device),
        "last_request_at": iso(track.received_at) if track.received_at else None,
        "accepted": track.accepted,
        "rejected": track.rejected,
        "clock_offset": None if track.clock_offset is None else round(track.clock_offset, 3),
        "plausible": track.plausible,
    }


def beacon_health(venue: Venue) -> list[dict[str, Any]]:
    stored = BeaconHealth.objects.filter(beacon__venue=venue).in_bulk()
    return [
        {
            "beacon": beacon.pk,
            "name": beacon.label,
            "status": "ok" if beacon.pk in stored else "never_heard",
            "heard_at": iso(stored[beacon.pk].heard_at) if beacon.pk in stored else None,
        }
        for beacon in venue.beacons.order_by("pk")
    ]


def unknown_beacons(venue: Venue) -> list[dict[str, Any]]:
    """Most recently heard first, without those that have been registered since."""
    known = {beacon.identifier: beacon.pk for beacon in venue.beacons.all()}
    rows = []
    for heard in venue.unknown_beacons.order_by("-heard_at"):
        identifier = Identifier(str(heard.uuid), heard.major, heard.minor)
        if identifier not in known:
            match = next((known[twin] for twin in _misreadings(identifier) if twin in known), None)
            rows.append(
                {**identifier._asdict(), "heard_at": iso(heard.heard_at), "rssi": heard.rssi, "likely_match": match}
            )
    return rows


def _misreadings(heard: Identifier) -> list[Identifier]:
    """Some firmware sends the two bytes of a major or a minor in the wrong order."""
    major, minor = (int.from_bytes(number.to_bytes(2, "big"), "little") for number in (heard.major, heard.minor))
    return [heard._replace(major=major, minor=minor), heard._replace(minor=minor), heard._replace(major=major)]
