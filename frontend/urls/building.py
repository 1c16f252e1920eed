from django.urls import URLPattern, path

from beaconsite.venues.models import Role
from frontend.access import venue_page

site: list[URLPattern] = []

venue: list[URLPattern] = [
    path("checklist", venue_page("frontend/checklist.html", Role.ADMIN), name="checklist"),
    path("floors", venue_page("frontend/floors.html", Role.ADMIN), name="floors"),
    path("editor", venue_page("frontend/editor.html", Role.ADMIN), name="editor"),
    path("beacons", venue_page("frontend/beacons.html", Role.ADMIN), name="beacons"),
    path("settings", venue_page("frontend/settings.html", Role.ADMIN), name="settings"),
]
