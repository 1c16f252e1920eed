import logging
import time
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from beaconsite.bus.queueing import queue_on_commit
from beaconsite.calibration import fitting, maps, traces, versions
from beaconsite.calibration.models import Calibration
from beaconsite.celery import app
from beaconsite.venues.building import Building
from beaconsite.venues.models import Venue
from localization.pathloss import CalibrationError

logger = logging.getLogger(__name__)

_SILENCE = timedelta(minutes=2)
_MOST_ATTEMPTS = 3
_REPORT_EVERY_S = 0.5


@transaction.atomic
def start_fit(venue: Venue, name: str = "") -> Calibration:
    due_at = timezone.now() + _SILENCE
    calibration = versions.new_version(venue, name=name, status=Calibration.Status.QUEUED, progress=0, due_at=due_at)
    queue_on_commit(fit, calibration.pk, 0)
    return calibration


@app.task
def fit(calibration_id: int, attempts: int) -> None:
    claim = Calibration.objects.filter(pk=calibration_id, attempts=attempts, due_at__isnull=False)
    if not claim.update(
        attempts=F("attempts") + 1, status=Calibration.Status.FITTING, due_at=timezone.now() + _SILENCE
    ):
        return
    mine = Calibration.objects.filter(pk=calibration_id, attempts=attempts + 1)
    reported = time.monotonic()

    def report(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_EVERY_S:
            reported = time.monotonic()
            mine.update(progress=round(share, 2), due_at=timezone.now() + _SILENCE)

    try:
        venue = Venue.objects.get(calibrations=calibration_id)
        building = Building.of(venue)
        ranging, survey = traces.load_ranging(venue, building), traces.load_survey(venue, building)
        result = fitting.fit(
            building.layout, ranging, survey.readings if survey else None, venue.position_options, report
        )
        with transaction.atomic():
            if calibration := mine.select_for_update().first():
                result.store(calibration, building)
    except CalibrationError as error:
        mine.update(status=Calibration.Status.FAILED, failure=str(error), due_at=None)
    except Exception:
        logger.exception("Calibration %s failed", calibration_id)
        mine.update(status=Calibration.Status.FAILED, failure="The fit failed. See the server's log.", due_at=None)


@app.task
def sweep() -> None:
    """Queue again the fits that were lost, or whose worker died."""
    overdue = Calibration.objects.filter(due_at__lt=timezone.now())
    for pk, attempts in overdue.values_list("pk", "attempts"):
        if attempts >= _MOST_ATTEMPTS:
            overdue.filter(pk=pk).update(
                status=Calibration.Status.FAILED, failure="The worker kept dying.", due_at=None
            )
        elif overdue.filter(pk=pk).update(due_at=timezone.now() + _SILENCE):
            queue_on_commit(fit, pk, attempts)
    maps.clear_unused_maps()
