"""Connections to Redis, and the names of our keys."""

from functools import cache

import redis
import redis.asyncio
from django.conf import settings
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.retry import Retry

# The version of everything that we keep in Redis. A change of layout takes a new prefix and a migration.
_PREFIX = "beaconsite:1:"

# Longer than any blocking read, and short enough that a hung server becomes a 503.
_TIMEOUT_S = 5
_ASYNC_CONNECTIONS = 64


def key(*parts: object) -> str:
    return _PREFIX + ":".join(map(str, parts))


@cache
def client() -> redis.Redis:
    # One immediate retry replaces a pooled connection that a restart has closed.
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_timeout=_TIMEOUT_S, retry=Retry(NoBackoff(), 1, (redis.ConnectionError,))
    )


def async_client() -> redis.asyncio.Redis:
    """A new client, for use on one event loop."""
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        settings.REDIS_URL,
        socket_timeout=_TIMEOUT_S,
        timeout=_TIMEOUT_S,
        max_connections=_ASYNC_CONNECTIONS,
        retry=AsyncRetry(NoBackoff(), 1, (redis.ConnectionError,)),
    )
    return redis.asyncio.Redis.from_pool(pool)
