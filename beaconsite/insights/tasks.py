from beaconsite.bus.queueing import queue_on_commit
from beaconsite.celery import app
from beaconsite.insights import activity, comparison, heat
from beaconsite.venues.models import Venue


@app.task
def roll_up() -> None:
    """Bring the running totals up to date. It is safe to run twice at once."""
    for venue in Venue.objects.all():
        while activity.roll_up(venue):
            pass
    while heat.roll_up():
        pass


def start_comparison(venue: Venue) -> None:
    if created := comparison.begin(venue):
        queue_on_commit(compare, created.pk)


@app.task
def compare(comparison_id: int) -> None:
    comparison.run(comparison_id)
