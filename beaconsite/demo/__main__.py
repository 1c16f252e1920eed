"""`python -m beaconsite.demo URL` walks the demo's shoppers until it is stopped."""

import contextlib
import sys

from beaconsite.cli import setup

if len(sys.argv) != 2:
    sys.exit("usage: python -m beaconsite.demo URL")
setup()

from beaconsite.demo.phones import run  # noqa: E402

with contextlib.suppress(KeyboardInterrupt):
    run(sys.argv[1])
