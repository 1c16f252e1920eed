"""Checks the visitor's role for the pages under /venues/{slug}, and for the JSON that only those pages use."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from beaconsite.venues.access import role_of
from beaconsite.venues.models import Role, Venue

View = Callable[..., HttpResponse]


class VenueRequest(HttpRequest):
    """A request that `venue_view` has let in."""

    venue: Venue
    role: Role


def venue_view(needed: Role) -> Callable[[View], View]:
    """The view gets a VenueRequest instead of the slug, and its templates show times in the venue's zone."""

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: VenueRequest, slug: str, **path: Any) -> HttpResponse:
            venue = Venue.objects.filter(slug=slug).first()
            # An outsider cannot tell a venue that exists from one that does not.
            if venue is None or (role := role_of(request.user, venue)) is None:
                raise Http404
            request.venue, request.role = venue, role
            if not role.covers(needed):
                raise PermissionDenied(f"This page needs the {needed} role, and yours is {role}.")
            with timezone.override(venue.timezone):
                return view(request, **path)

        return never_cache(login_required(checked))

    return decorate


def venue_page(template: str, needed: Role) -> View:
    """A page whose script fetches all that it shows."""

    def page(request: VenueRequest, **path: Any) -> HttpResponse:
        return render(request, template, path)

    return venue_view(needed)(require_safe(page))
