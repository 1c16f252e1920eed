"""Each fault strikes real processes under traffic, on the embedded storage and on PostgreSQL with an outside Redis."""

import resource
import time
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

import psutil
import pytest

from tests import outside
from tests.deployment.traffic import Traffic
from tests.peers import Receiver
from tests.processes import Server
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

RESUMES_WITHIN_S = 15


@contextmanager
def install_under_traffic(folder, daemons=()):
    environment = outside.new_install(*daemons) if daemons else {"DATABASE_URL": "", "REDIS_URL": ""}
    server = Server(folder, BEACONSITE_ALLOWED_NETWORKS="127.0.0.1/32", **environment)
    with server, Receiver() as controller, Traffic(server.start(), controller) as traffic:
        traffic.wait_for_unlock()
        yield SimpleNamespace(server=server, traffic=traffic, daemons=daemons)


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    with install_under_traffic(tmp_path_factory.mktemp("embedded")) as install:
        yield install


@pytest.fixture(scope="module")
def scaled(tmp_path_factory):
    with ExitStack() as stack:
        daemons = [stack.enter_context(outside.Postgres()), stack.enter_context(outside.Redis())]
        yield stack.enter_context(install_under_traffic(tmp_path_factory.mktemp("scaled"), daemons))


@pytest.fixture(params=["embedded", "scaled"])
def install(request):
    return request.getfixturevalue(request.param)


def check_recovery(install):
    install.traffic.wait_for_tracking(RESUMES_WITHIN_S)
    install.traffic.wait_for_unlock()
    install.traffic.check_nothing_was_lost()


def wait_for_replies(traffic, status, count):
    before = len(traffic.replies)
    wait_for(lambda: sum(reply.status_code == status for reply in traffic.replies[before:]) >= count)
    return [reply for reply in traffic.replies[before:] if reply.status_code == status]


def kill(process):
    process.kill()
    wait_for(lambda: not process.is_running() or process.status() == psutil.STATUS_ZOMBIE)


def test_a_worker_is_killed_in_the_middle_of_a_batch(install):
    workers = install.server.every("tracking")
    # A backlog makes the next batch a long one.
    for worker in workers:
        worker.suspend()
    wait_for_replies(install.traffic, 202, 80)
    for worker in workers:
        spent = sum(worker.cpu_times()[:2])
        worker.resume()
        while sum(worker.cpu_times()[:2]) < spent + 0.02:
            time.sleep(0.001)
        kill(worker)
    check_recovery(install)


@pytest.mark.parametrize("name", ["web", "doors", "tracking"])
def test_a_child_is_killed(install, name):
    kill(install.server.child(name))
    check_recovery(install)


def test_the_embedded_redis_is_killed(embedded):
    supervisor = psutil.Process(embedded.server.process.pid)
    supervisor.suspend()
    try:
        kill(embedded.server.child("valkey"))
        assert all(reply.headers["Retry-After"] for reply in wait_for_replies(embedded.traffic, 503, 50))
    finally:
        supervisor.resume()
    check_recovery(embedded)


def test_an_outside_redis_is_killed(scaled):
    redis = scaled.daemons[1]
    redis.crash()
    try:
        assert all(reply.headers["Retry-After"] for reply in wait_for_replies(scaled.traffic, 503, 50))
    finally:
        redis.start()
    check_recovery(scaled)


def test_postgresql_crashes_and_restarts(scaled):
    postgres = scaled.daemons[0]
    postgres.crash()
    try:
        before = len(scaled.traffic.replies)
        wait_for(lambda: len(scaled.traffic.replies) > before + 50)
    finally:
        postgres.start()
    check_recovery(scaled)


def test_everything_is_killed_at_once(install):
    server = install.server
    for process in [psutil.Process(server.process.pid), *server.children()]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    server.stop()
    for daemon in install.daemons:
        daemon.crash()
        daemon.start()
    server.start()
    check_recovery(install)


@contextmanager
def unable_to_write(process):
    """With a file size limit of nothing, every write to a file fails, as on a full disk."""
    usual = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            process.rlimit(resource.RLIMIT_FSIZE, usual)


def test_the_databases_disk_is_full(embedded):
    traffic = embedded.traffic
    first, second = embedded.server.every("tracking")
    with unable_to_write(first), unable_to_write(second):
        wait_for_replies(traffic, 202, 30)
        stalled_at = traffic.newest_shown
        # Long enough for the readings that wait to be too old for a door.
        wait_for_replies(traffic, 202, 150)
        assert traffic.newest_shown == stalled_at
    check_recovery(embedded)


def test_redis_cannot_write(embedded):
    redis = embedded.server.child("valkey")
    with unable_to_write(redis):
        # It exits rather than acknowledge what it could not store.
        wait_for(lambda: not redis.is_running())
    check_recovery(embedded)
