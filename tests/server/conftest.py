import pytest

from tests.processes import Server
from tests.server.running import Running


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("served"), BEACONSITE_ALLOWED_NETWORKS="127.0.0.1/32") as served:
        yield served.start()
    assert "Traceback" not in served.log.read_text()


@pytest.fixture(scope="package")
def running(server):
    return Running(server)
