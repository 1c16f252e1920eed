from django.contrib.auth.views import LogoutView
from django.urls import URLPattern, path

from beaconsite.venues.models import Role
from frontend.access import venue_page
from frontend.views import signin

site: list[URLPattern] = [
    path("login", signin.Login.as_view(), name="login"),
    path("logout", LogoutView.as_view(), name="logout"),
    path("welcome/<str:token>", signin.welcome, name="welcome"),
]

venue: list[URLPattern] = [
    path("members", venue_page("frontend/members.html", Role.ADMIN), name="members"),
    path("tokens", venue_page("frontend/tokens.html", Role.ADMIN), name="tokens"),
    path("changes", venue_page("frontend/changes.html", Role.ADMIN), name="changes"),
]
