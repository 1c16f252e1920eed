"""Runs Python on a served database. Playwright's event loop keeps the tests themselves from using the ORM."""

import json
import subprocess
import sys
import textwrap
import traceback

from tests.processes import MANAGE


class Orm:
    """`orm("result = Venue.objects.get(slug=slug).name", slug=…)`. Every model is in scope; values travel as JSON."""

    def __init__(self, server):
        self._process = subprocess.Popen(
            [sys.executable, "-m", "tests.frontend.orm"],
            cwd=MANAGE.parent,
            env=server.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __call__(self, code, **values):
        print(json.dumps([textwrap.dedent(code), values]), file=self._process.stdin, flush=True)
        reply = json.loads(self._process.stdout.readline())
        assert "error" not in reply, reply["error"]
        return reply["result"]

    def close(self):
        self._process.communicate(timeout=30)


def _answer():
    from django.apps import apps

    from beaconsite.cli import setup

    setup()
    models = {model.__name__: model for model in apps.get_models()}
    for line in sys.stdin:
        code, values = json.loads(line)
        scope = models | values
        try:
            exec(code, scope)
            reply = {"result": scope.get("result")}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply, default=str), flush=True)


if __name__ == "__main__":
    _answer()
