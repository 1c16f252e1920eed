"""Intake's memory of tokens and beacons, so that no query runs per request."""

import asyncio
import time
from collections import OrderedDict
from dataclasses import dataclass
from uuid import UUID

from channels.db import database_sync_to_async
from rest_framework import exceptions

from beaconsite.devices.authentication import BAD_TOKEN, NOT_A_PHONE, token_holder
from beaconsite.devices.enrollment import TOKEN_CACHE_S
from beaconsite.devices.models import Device
from beaconsite.tracking.readings import Catalogue
from beaconsite.venues.models import Venue

_CHECK_VENUE_S = 1


@dataclass(frozen=True)
class Sender:
    device: int
    venue: int


@dataclass(frozen=True)
class _Known:
    catalogue: Catalogue
    revision: UUID
    checked_at: float


class Directory:
    def __init__(self) -> None:
        self._senders: OrderedDict[str, tuple[Sender, float]] = OrderedDict()
        self._venues: dict[int, _Known] = {}
        self._loading: dict[int, asyncio.Task[_Known]] = {}

    async def sender(self, token: str) -> Sender:
        now = time.monotonic()
        while self._senders and next(iter(self._senders.values()))[1] < now - TOKEN_CACHE_S:
            self._senders.popitem(last=False)
        if token not in self._senders:
            holder = await database_sync_to_async(token_holder)(token)
            if holder is None:
                raise exceptions.AuthenticationFailed(BAD_TOKEN)
            if not isinstance(holder, Device):
                raise exceptions.PermissionDenied(NOT_A_PHONE)
            self._senders[token] = Sender(holder.pk, holder.venue_id), now
        return self._senders[token][0]

    async def catalogue(self, venue: int) -> Catalogue:
        known = self._venues.get(venue)
        if known is None or known.checked_at < time.monotonic() - _CHECK_VENUE_S:
            # The requests that arrive meanwhile share the one query.
            if venue not in self._loading:
                self._loading[venue] = asyncio.ensure_future(database_sync_to_async(_load)(venue, known))
                self._loading[venue].add_done_callback(lambda _: self._loading.pop(venue))
            known = self._venues[venue] = await asyncio.shield(self._loading[venue])
        return known.catalogue


def _load(venue_id: int, known: _Known | None) -> _Known:
    venue = Venue.objects.filter(pk=venue_id).only("revision", "retention_days").first()
    if venue is None:
        raise exceptions.AuthenticationFailed(BAD_TOKEN)
    if known and known.revision == venue.revision:
        return _Known(known.catalogue, venue.revision, time.monotonic())
    rows = venue.beacons.values_list("uuid", "major", "minor", "pk")
    beacons = {(str(uuid), major, minor): pk for uuid, major, minor, pk in rows}
    return _Known(Catalogue(beacons, venue.retention_days * 86_400), venue.revision, time.monotonic())
