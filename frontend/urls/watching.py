from django.urls import URLPattern, path

from beaconsite.venues.models import Role
from frontend.access import venue_page

venue: list[URLPattern] = [
    path("history", venue_page("frontend/history.html", Role.STAFF), name="history"),
    path("insights", venue_page("frontend/insights.html", Role.STAFF), name="insights"),
]
