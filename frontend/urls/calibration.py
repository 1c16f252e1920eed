from django.urls import URLPattern, path

from beaconsite.venues.models import Role
from frontend.access import venue_page

venue: list[URLPattern] = [
    path("calibration", venue_page("frontend/calibration.html", Role.ADMIN), name="calibration"),
    path("beacon-health", venue_page("frontend/beacon_health.html", Role.STAFF), name="beacon-health"),
]
