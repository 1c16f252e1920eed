"""The base view for the routes under /api/v1/me."""

from django.db.models import QuerySet
from rest_framework import exceptions, generics
from rest_framework.request import Request

from beaconsite.devices.authentication import NOT_A_PHONE
from beaconsite.devices.models import Device


class PhoneView(generics.GenericAPIView):
    """Admits phones only, and confines the queryset to the caller's own rows."""

    device: Device

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        caller: object = request.user
        if not isinstance(caller, Device):
            raise exceptions.PermissionDenied(NOT_A_PHONE)
        self.device = caller

    def get_queryset(self) -> QuerySet:
        if getattr(self, "swagger_fake_view", False):
            return super().get_queryset().none()
        return super().get_queryset().filter(device=self.device)
