"""Ways to use the database that do not hold up tracking."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from asgiref.sync import sync_to_async
from django.db import InterfaceError, OperationalError, connection
from django.db.models import Model, QuerySet
from django.db.models.deletion import Collector

P = ParamSpec("P")
T = TypeVar("T")

# Small enough that a tracking worker never waits long for SQLite's one write lock.
_ROWS_PER_DELETE = 2000


async def query(read: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
    """For the event loop. All share one thread, which keeps its connection: that costs more than most queries."""

    def attempt() -> T:
        try:
            return read(*arguments, **options)
        except (OperationalError, InterfaceError):
            # The database may have restarted since the last query.
            connection.close()
            return read(*arguments, **options)

    return await sync_to_async(attempt)()


def delete_in_steps(rows: QuerySet) -> None:
    while ids := list(rows.values_list("pk", flat=True)[:_ROWS_PER_DELETE]):
        rows.model.objects.filter(pk__in=ids).delete()


def delete_history(owner: Model) -> None:
    """Delete in steps the long lists of rows that would go with it. If it is still in use, this raises first."""
    collector = Collector(using=connection.alias)
    collector.collect([owner])
    for rows in collector.fast_deletes:
        if rows[_ROWS_PER_DELETE:].exists():
            delete_in_steps(rows)
