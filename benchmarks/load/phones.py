"""The load's phones. They share the cores with the service, so they speak bare HTTP."""

import asyncio
import json
from collections import Counter, deque
from typing import Any

from websockets.asyncio.client import connect


class HttpPhone(asyncio.Protocol):
    """One connection, with one request at a time. A scan that falls due meanwhile waits, and is late."""

    def __init__(self, token: str, replies: Counter[int]) -> None:
        self._head = (
            "POST /api/v1/readings HTTP/1.1\r\nHost: 127.0.0.1\r\nUser-Agent: beaconsite-load\r\nAccept: */*\r\n"
            f"Authorization: Bearer {token}\r\nContent-Type: application/json\r\nContent-Length: "
        ).encode()
        self._replies, self._received = replies, b""
        self._waiting: deque[bytes] = deque()

    async def open(self, port: int) -> None:
        self._transport, _ = await asyncio.get_running_loop().create_connection(lambda: self, "127.0.0.1", port)

    async def close(self) -> None:
        self._transport.abort()

    def send(self, body: bytes) -> None:
        self._waiting.append(b"%s%d\r\n\r\n%s" % (self._head, len(body), body))
        if len(self._waiting) == 1:
            self._transport.write(self._waiting[0])

    def data_received(self, data: bytes) -> None:
        self._received += data
        head, end, body = self._received.partition(b"\r\n\r\n")
        if end and len(body) >= int(head.lower().partition(b"content-length:")[2].split()[0]):
            self._replies[int(head.split()[1])] += 1
            self._received = b""
            self._waiting.popleft()
            if self._waiting:
                self._transport.write(self._waiting[0])


class SocketPhone:
    """Sends its readings over /ws/v1/me, where it also gets its own positions and events."""

    def __init__(self, token: str, replies: Counter[int]) -> None:
        self._token, self._replies = token, replies
        self._waiting: asyncio.Queue[bytes] = asyncio.Queue()

    async def open(self, port: int) -> None:
        self._socket = await open_socket(f"ws://127.0.0.1:{port}/ws/v1/me", self._token)
        self._tasks = [asyncio.create_task(self._write()), asyncio.create_task(self._read())]

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._socket.transport.abort()

    def send(self, body: bytes) -> None:
        self._waiting.put_nowait(b'{"type":"readings",' + body[1:])

    async def _write(self) -> None:
        while True:
            await self._socket.send(await self._waiting.get(), text=True)

    async def _read(self) -> None:
        async for text in self._socket:
            message = json.loads(text)
            if message["type"] == "receipt":
                self._replies[message["status"]] += 1


def open_socket(url: str, token: str) -> Any:
    headers = {"Authorization": f"Bearer {token}"}
    options: dict[str, Any] = {"proxy": None, "max_size": None, "ping_interval": None, "compression": None}
    return connect(url, additional_headers=headers, open_timeout=60, **options)
