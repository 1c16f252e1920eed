from argparse import ArgumentParser
from typing import Any

from beaconsite.management.base import DatabaseCommand, find_venue
from beaconsite.venues.models import ApiToken, Role


class Command(DatabaseCommand):
    help = "Print a new API token for a venue."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("--role", choices=Role.values, required=True)
        parser.add_argument("--name", default="", help="what to call it in lists and logs")

    def handle(self, *, slug: str, role: str, name: str, **options: Any) -> None:
        self.stdout.write(ApiToken.issue(find_venue(slug), role, name[:100]).token)
