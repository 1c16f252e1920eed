"""Queries from the web process's event loop."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from asgiref.sync import sync_to_async
from django.db import InterfaceError, OperationalError, connection

P = ParamSpec("P")
T = TypeVar("T")


async def query(read: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
    """Runs in the one thread that they all share. It keeps its connection, which costs more than most queries."""

    def attempt() -> T:
        try:
            return read(*arguments, **options)
        except (OperationalError, InterfaceError):
            # The database may have restarted since the last query.
            connection.close()
            return read(*arguments, **options)

    return await sync_to_async(attempt)()
