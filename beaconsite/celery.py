"""The Celery app, its queues and its periodic sweeps."""

from celery import Celery

from beaconsite import environment

# Unlocks and sweeps are short and must not wait. Webhooks, MQTT and fitting may take their time.
# Each tracking worker also has a queue of its own: see tracking/shards.py.
DOORS, SWEEPS, SLOW = "doors", "sweeps", "slow"

_SWEEP_EVERY_S = {
    "beaconsite.tracking.tasks.sweep": 1,
    "beaconsite.rules.tasks.sweep": 1,
    "beaconsite.calibration.tasks.sweep": 10,
    "beaconsite.insights.tasks.roll_up": 20,
    "beaconsite.tracking.tasks.expire_history": 600,
}


def _broker_url() -> str:
    url = environment.redis_url()
    if url.startswith("unix://"):
        return url.replace("unix://", "redis+socket://").replace("?db=", "?virtual_host=")
    if url.startswith("rediss://") and "ssl_cert_reqs" not in url:
        # Left to itself, Celery would not check the server's certificate.
        return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
    return url


app = Celery("beaconsite")
app.conf.update(
    broker_url=_broker_url(),
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={"socket_timeout": 10, "socket_connect_timeout": 2},
    # Work is a stored row or a stream entry before it is a task, so a sweep queues again whatever is lost here.
    task_publish_retry=False,
    task_ignore_result=True,
    task_default_queue=SLOW,
    task_routes={"*.send_unlock": {"queue": DOORS}, "*.sweep": {"queue": SWEEPS}},
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_redirect_stdouts=False,
    beat_schedule={
        task: {"task": task, "schedule": seconds, "options": {"expires": seconds * 3}}
        for task, seconds in _SWEEP_EVERY_S.items()
    },
)
app.autodiscover_tasks(["beaconsite.calibration", "beaconsite.insights", "beaconsite.rules", "beaconsite.tracking"])
