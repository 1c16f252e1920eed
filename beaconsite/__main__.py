from beaconsite.cli import main

main()
