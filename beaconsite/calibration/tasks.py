import logging
import time
from datetime import timedelta

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from beaconsite.bus.queueing import queue_on_commit
from beaconsite.calibration import fitting, maps, versions
from beaconsite.calibration.models import Calibration
from beaconsite.celery import app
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
    """Fit and score a queued calibration, or only score one that was imported."""
    claim = Calibration.objects.filter(pk=calibration_id, attempts=attempts, due_at__isnull=False)
    if not claim.update(attempts=F("attempts") + 1, due_at=timezone.now() + _SILENCE):
        return
    mine = Calibration.objects.filter(pk=calibration_id, attempts=attempts + 1)
    unfitted = mine.exclude(status=Calibration.Status.READY)
    reported = time.monotonic()

    def report(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_EVERY_S:
            reported = time.monotonic()
            mine.update(due_at=timezone.now() + _SILENCE)
            unfitted.update(progress=round(share, 2))

    try:
        measurements = fitting.Measurements(Venue.objects.get(calibrations=calibration_id))
        if not unfitted.update(status=Calibration.Status.FITTING):
            mine.update(error=measurements.score(report), due_at=None)
            return
        result, error = measurements.fit_and_score(report)
        active_error = measurements.score_active()
        with transaction.atomic():
            if calibration := mine.select_for_update().first():
                calibration.error, calibration.active_error = error, active_error
                result.store(calibration, measurements.building)
    except CalibrationError as failure:
        _give_up(mine, str(failure))
    except Exception:
        logger.exception("Calibration %s failed", calibration_id)
        _give_up(mine, "The fit failed. See the server's log.")


@app.task
def sweep() -> None:
    """Queue again the fits that were lost, or whose worker died."""
    overdue = Calibration.objects.filter(due_at__lt=timezone.now())
    for pk, attempts in overdue.values_list("pk", "attempts"):
        if attempts >= _MOST_ATTEMPTS:
            _give_up(overdue.filter(pk=pk), "The worker kept dying.")
        elif overdue.filter(pk=pk).update(due_at=timezone.now() + _SILENCE):
            queue_on_commit(fit, pk, attempts)
    maps.clear_unused_maps()


def _give_up(calibrations: QuerySet[Calibration], why: str) -> None:
    """One that only lacked its score stays usable."""
    calibrations.exclude(status=Calibration.Status.READY).update(status=Calibration.Status.FAILED, failure=why)
    calibrations.update(due_at=None)
