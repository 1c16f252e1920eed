from django.contrib.auth.views import LogoutView
from django.urls import URLPattern, URLResolver, include, path

from beaconsite.venues.models import Role
from frontend.access import venue_page
from frontend.views import home, signin

_venue: list[URLPattern | URLResolver] = [
    path("map", venue_page("frontend/live.html", Role.STAFF), name="live"),
    path("redeem", venue_page("frontend/redeem.html", Role.TILL), name="redeem"),
]

urlpatterns = [
    path("", home.home, name="home"),
    path("login", signin.Login.as_view(), name="login"),
    path("logout", LogoutView.as_view(), name="logout"),
    path("welcome/<str:token>", signin.welcome, name="welcome"),
    path("venues/<slug:slug>", home.venue_home, name="venue"),
    path("venues/<slug:slug>/", include(_venue)),
]
