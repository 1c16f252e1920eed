"""POST /api/v1/readings, as a plain ASGI route: through DRF it would take ten times the CPU."""

import asyncio
import hashlib
import logging
import time
from typing import Any

import msgspec
from django.db import Error as DatabaseError
from kombu.exceptions import OperationalError as BrokerError
from redis import RedisError
from rest_framework import exceptions

from beaconsite import limits
from beaconsite.api.errors import RETRY_AFTER_S, ApiError, error_body, error_headers, unavailable
from beaconsite.api.parsers import parse_json, too_large
from beaconsite.bus import connection
from beaconsite.devices.authentication import BAD_TOKEN
from beaconsite.tracking import shards, stream
from beaconsite.tracking.directory import Directory, Sender
from beaconsite.tracking.readings import Catalogue, Parsed, parse_request
from beaconsite.tracking.stream import Receipt
from beaconsite.venues.tokens import bearer_token

logger = logging.getLogger(__name__)

PATH = "/api/v1/readings"

# A longer body is parsed in a thread, so that a backlog does not hold up the other phones.
_INLINE_BYTES = 50_000


class Intake:
    """An ASGI application, for one event loop."""

    def __init__(self) -> None:
        self._directory = Directory()
        self._redis = connection.async_client()
        self._appender = stream.Appender(self._redis)

    async def close(self) -> None:
        await self._redis.aclose()

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        status, headers = 202, {}
        try:
            reply = await self._handle(scope, receive)
        except (RedisError, DatabaseError, exceptions.APIException) as failure:
            error = failure if isinstance(failure, exceptions.APIException) else unavailable()
            status, reply, headers = error.status_code, error_body(error), error_headers(error)
        body = msgspec.json.encode(reply)
        headers |= {"content-type": "application/json", "content-length": str(len(body))}
        if status == 405:
            headers["allow"] = "POST"
        encoded = [(name.lower().encode(), value.encode()) for name, value in headers.items()]
        await send({"type": "http.response.start", "status": status, "headers": encoded})
        await send({"type": "http.response.body", "body": body})

    async def _handle(self, scope: Any, receive: Any) -> dict[str, Any]:
        if scope["method"] != "POST":
            raise exceptions.MethodNotAllowed(scope["method"])
        headers = dict(scope["headers"])
        token = bearer_token(headers.get(b"authorization", b"").decode("latin-1"))
        if not token:
            raise exceptions.NotAuthenticated("Send the phone's token as Authorization: Bearer <token>.")
        sender = await self._directory.sender(token)
        return await self.submit(sender, await _read_body(receive), headers.get(b"idempotency-key"))

    async def submit(self, sender: Sender, body: bytes, idempotency_key: bytes | None) -> dict[str, Any]:
        """Returns the reply once the readings are in Redis's append-only file."""
        now = time.time()
        arguments = body, sender.device, await self._directory.catalogue(sender.venue), now
        parsed = _parse(*arguments) if len(body) < _INLINE_BYTES else await asyncio.to_thread(_parse, *arguments)
        keyed = idempotency_key and hashlib.blake2b(idempotency_key, digest_size=8).digest()
        match await self._appender.append(parsed.report, [mark for mark in (keyed, parsed.fingerprint) if mark]):
            case Receipt.REVOKED:
                raise exceptions.AuthenticationFailed(BAD_TOKEN)
            case Receipt.THROTTLED:
                most = limits.REQUESTS_PER_DEVICE_PER_MINUTE
                raise ApiError(429, "throttled", f"A phone may send {most} requests a minute. Batch them.", wait=60)
            case Receipt.FULL:
                raise ApiError(503, "overloaded", "The workers are behind. Send it again.", wait=RETRY_AFTER_S)
            case Receipt.ADDED_TO_IDLE_SHARD:
                asyncio.get_running_loop().run_in_executor(None, _wake, stream.shard_of(sender.device))
        return parsed.reply


def _parse(body: bytes, device: int, catalogue: Catalogue, now: float) -> Parsed:
    # Some phone libraries write a bare NaN or Infinity in fields that we ignore.
    return parse_request(parse_json(body, allow_nan=True), device, catalogue, now)


def _wake(shard: int) -> None:
    try:
        shards.wake([shard])
    except (RedisError, BrokerError) as error:
        logger.warning("Could not queue a drain task, so the next sweep will: %s", error)


async def _read_body(receive: Any) -> bytes:
    body = bytearray()
    while True:
        message = await receive()
        body += message.get("body", b"")
        if len(body) > limits.BODY_BYTES:
            raise too_large(limits.BODY_BYTES)
        if not message.get("more_body"):
            return bytes(body)
