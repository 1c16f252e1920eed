"""A venue's settings at one revision, ready for tracking."""

import logging
from dataclasses import dataclass

from django.db import Error as DatabaseError

from beaconsite.calibration import versions
from beaconsite.rules.rulebook import Rulebook
from beaconsite.venues.building import Building
from beaconsite.venues.models import Venue
from localization.calibration import Calibration
from localization.locator import Locator
from proximity.pipeline import Setup

logger = logging.getLogger(__name__)


def make_setup(venue: Venue, building: Building, calibration: Calibration, rulebook: Rulebook) -> Setup:
    locator = Locator(building.layout, calibration, venue.position_options)
    return Setup(locator, venue.range_options, rulebook.fences(building, venue.range_options))


@dataclass(frozen=True, eq=False)
class Snapshot:
    venue: Venue
    building: Building
    rulebook: Rulebook
    setup: Setup
    calibration_id: int | None

    @classmethod
    def load(cls, venue_id: int) -> "Snapshot":
        # The revision is read first. A change during the other queries replaces it, and so causes another load.
        venue = Venue.objects.get(pk=venue_id)
        rulebook, building, active = Rulebook.of(venue), Building.of(venue), versions.active_version(venue)
        try:
            setup = make_setup(venue, building, versions.load(active, building), rulebook)
        except DatabaseError:
            raise
        except Exception:
            logger.exception("Venue %s is tracked without its calibration, which cannot be loaded", venue.slug)
            active, setup = None, make_setup(venue, building, Calibration(), rulebook)
        return cls(venue, building, rulebook, setup, active.pk if active else None)
