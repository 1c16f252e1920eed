from typing import Any

from django.core.management.commands import migrate

from beaconsite import environment


class Command(migrate.Command):
    help = "Bring the database up to date. The other commands do that by themselves."

    def execute(self, *arguments: Any, **options: Any) -> Any:
        environment.make_data_dir()
        return super().execute(*arguments, **options)
