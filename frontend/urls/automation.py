from django.urls import URLPattern, path

from beaconsite.venues.models import Role
from frontend.access import venue_page

venue: list[URLPattern] = [
    path("map", venue_page("frontend/live.html", Role.STAFF), name="live"),
    path("redeem", venue_page("frontend/redeem.html", Role.TILL), name="redeem"),
    path("rules", venue_page("frontend/rules.html", Role.ADMIN), name="rules"),
    path("doors", venue_page("frontend/doors.html", Role.ADMIN), name="doors"),
    path("deliveries", venue_page("frontend/deliveries.html", Role.ADMIN), name="deliveries"),
    path("devices", venue_page("frontend/devices.html", Role.ADMIN), name="devices"),
    path("virtual-phone", venue_page("frontend/virtual_phone.html", Role.ADMIN), name="virtual-phone"),
]
