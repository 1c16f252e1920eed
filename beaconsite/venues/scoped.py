"""Base views for the routes under /api/v1/venues/{slug}."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from rest_framework import exceptions, generics, viewsets
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from beaconsite.venues.access import role_of
from beaconsite.venues.models import ApiToken, Role, Venue


class VenueView(generics.GenericAPIView):
    """Checks the caller's role, and confines the queryset to the venue in the URL."""

    read_role = Role.ADMIN
    write_role = Role.ADMIN
    venue_lookup = "venue"
    lookup_url_kwarg = "id"
    lookup_value_regex = "[0-9]{1,18}"
    venue: Venue
    role: Role

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        if not isinstance(request.user, User | ApiToken):
            raise exceptions.PermissionDenied("A phone's token works only under /api/v1/me and /api/v1/readings.")
        venue = Venue.objects.filter(slug=self.kwargs["slug"]).first()
        if venue is None or (role := role_of(request.user, venue)) is None:
            raise exceptions.NotFound("There is no such venue, or you do not belong to it.")
        needed = self.read_role if request.method in SAFE_METHODS else self.write_role
        if not role.covers(needed):
            raise exceptions.PermissionDenied(f"This needs the {needed} role, and yours is {role}.")
        self.venue, self.role = venue, role

    def get_queryset(self) -> QuerySet:
        if getattr(self, "swagger_fake_view", False):
            return super().get_queryset().none()
        return super().get_queryset().filter(**{self.venue_lookup: self.venue})

    def get_serializer_context(self) -> dict[str, Any]:
        return {**super().get_serializer_context(), "venue": getattr(self, "venue", None)}


class VenueViewSet(VenueView, viewsets.ModelViewSet):
    @transaction.atomic
    def perform_create(self, serializer: Any) -> None:
        serializer.save()

    @transaction.atomic
    def perform_update(self, serializer: Any) -> None:
        serializer.save()


class ReadOnlyVenueViewSet(VenueView, viewsets.ReadOnlyModelViewSet):
    pass
