from beaconsite.celery import app
from beaconsite.insights import activity, heat
from beaconsite.venues.models import Venue


@app.task
def roll_up() -> None:
    """Bring the running totals up to date. It is safe to run twice at once."""
    for venue in Venue.objects.all():
        while activity.roll_up(venue):
            pass
    while heat.roll_up():
        pass
