import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from beaconsite.management.base import DatabaseCommand, progress_bar
from beaconsite.sites.folder import read_site
from beaconsite.sites.importing import import_site


class Command(DatabaseCommand):
    help = "Create or update a venue from a site folder, all or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)
        parser.add_argument("--slug", help="the venue's name in URLs (default: made from its name)")
        parser.add_argument("--dry-run", action="store_true", help="say what would change, and change nothing")
        parser.add_argument("--prune", action="store_true", help="delete what the folder does not have")
        parser.add_argument("--json", action="store_true", help="print the slug and the enrollment key as JSON")

    def handle(self, *, folder: Path, slug: str | None, dry_run: bool, prune: bool, **options: Any) -> None:
        site = read_site(folder)
        with progress_bar("Calibrating") as progress:
            done = import_site(site, slug, prune=prune, dry_run=dry_run, progress=progress)
        self.warn([*site.warnings, *done.warnings])
        if options["json"]:
            self.stdout.write(json.dumps({"venue": done.slug, "enrollment_key": done.enrollment_key}))
            return
        self.stdout.write(f"{'Would import' if dry_run else 'Imported'} {site.venue.name} as {done.slug}.")
        for change in done.changes:
            self.stdout.write(f"  {change}")
        if not dry_run:
            self.stdout.write(f"Enrollment key: {done.enrollment_key}")
