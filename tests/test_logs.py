import json
import logging

import pytest
from redis import RedisError

from beaconsite.logs import JsonFormatter, without_path


def test_a_failed_request_is_one_line_of_json_without_its_path(client, db, caplog, monkeypatch):
    def fail(token):
        raise ValueError("two\nlines")

    monkeypatch.setattr("beaconsite.venues.tokens.digest", fail)
    client.raise_request_exception = False
    assert client.get("/welcome/hush").status_code == 500

    (record,) = (record for record in caplog.records if record.levelno == logging.ERROR)
    assert without_path(record)
    (line,) = JsonFormatter().format(record).splitlines()
    logged = json.loads(line)
    assert (logged["level"], logged["message"]) == ("error", "GET on welcome/<str:token> answered 500")
    assert logged["exception"].endswith("two\nlines")
    assert "hush" not in line


def test_a_health_check_before_the_workers_are_up_is_a_warning_with_its_cause(client, db, redis, caplog):
    reply = client.get("/healthz")
    assert (reply.status_code, reply.json()["error"]["message"]) == (503, "No tracking worker is running.")
    assert logged(caplog) == [("WARNING", "The health check fails, as no tracking worker is running")]


@pytest.mark.parametrize("path", ["/healthz", "/metrics"])
def test_failed_storage_is_one_error_with_its_cause(path, client, db, redis, caplog, monkeypatch):
    def fail():
        raise RedisError("Connection refused")

    monkeypatch.setattr("beaconsite.bus.connection.client", fail)
    assert client.get(path).status_code == 503
    assert logged(caplog) == [("ERROR", "Storage failed: Connection refused")]


def logged(caplog):
    return [(record.levelname, record.getMessage()) for record in caplog.records]
