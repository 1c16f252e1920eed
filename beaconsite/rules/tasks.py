from beaconsite.celery import SWEEPS, app
from beaconsite.rules import deliveries, doors


@app.task(queue=SWEEPS)
def sweep() -> None:
    deliveries.queue_due()
    doors.give_up_on_overdue()
