import json
import logging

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
