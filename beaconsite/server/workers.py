"""The three kinds of Celery worker, and the scheduler."""

import os
import socket
import warnings

from celery import signals

from beaconsite import celery
from beaconsite.bus.roster import Heartbeat
from beaconsite.server.supervisor import Supervisor, own_command
from beaconsite.tracking import shards

ROLES = (shards.ROLE, celery.DOORS, celery.SLOW)

# These wait on other machines, so they are threads, and many.
_THREADS = 16


def start_workers(supervisor: Supervisor) -> None:
    for role in ROLES:
        supervisor.start(f"The {role} worker", own_command("worker", "--role", role))


def run_worker(role: str) -> None:
    name = f"{socket.gethostname()}-{os.getpid()}-{os.urandom(2).hex()}"
    threads = ["--pool=threads", f"--concurrency={_THREADS}"]
    arguments = {
        shards.ROLE: ["--pool=solo", f"--queues={shards.queue_of(name)}"],
        celery.DOORS: [*threads, f"--queues={celery.DOORS},{celery.SWEEPS}"],
        celery.SLOW: [*threads, f"--queues={celery.SLOW}"],
    }[role]
    heartbeat = Heartbeat(role, name)
    signals.worker_ready.connect(lambda **_: heartbeat.start(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: heartbeat.stop(), weak=False)
    _prepare()
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    celery.app.worker_main(["--quiet", "worker", f"--hostname={role}@{name}", *alone, *arguments])


def run_scheduler() -> None:
    _prepare()
    # The plain scheduler keeps no file: a sweep does not care when the last one ran.
    celery.app.Beat(scheduler_cls="celery.beat:Scheduler", max_interval=1, quiet=True, redirect_stdouts=False).run()


def _prepare() -> None:
    # Logging stays as the settings have it, and Django's checks would import every view into every worker.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
