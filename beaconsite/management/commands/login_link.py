from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management import CommandError

from beaconsite.management.base import DatabaseCommand
from beaconsite.server import address
from beaconsite.venues import links


class Command(DatabaseCommand):
    help = "Print a link that signs a user in once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", help="a user name")

    def handle(self, *, user: str, **options: Any) -> None:
        found = User.objects.filter(username=user, is_active=True).first()
        if found is None:
            raise CommandError(f"There is no user {user!r}.")
        self.stdout.write(address.server_url() + links.create_link(found))
