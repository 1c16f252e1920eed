#!/usr/bin/env python
from beaconsite.cli import main

if __name__ == "__main__":
    main()
