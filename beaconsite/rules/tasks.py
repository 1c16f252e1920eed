from beaconsite.celery import app
from beaconsite.rules import deliveries, doors


@app.task
def sweep() -> None:
    deliveries.queue_due()
    doors.give_up_on_overdue()
