from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from beaconsite.management.base import DatabaseCommand, find_venue
from beaconsite.sites.exporting import export_site


class Command(DatabaseCommand):
    help = "Write a venue as a site folder, without its secrets."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("folder", type=Path)

    def handle(self, *, slug: str, folder: Path, **options: Any) -> None:
        self.warn(export_site(find_venue(slug), folder))
        self.stdout.write(f"Wrote {slug} to {folder}.")
