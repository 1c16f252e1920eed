"""The ASGI application: lean intake, the two sockets, and Django for the rest."""

import warnings
from typing import Any

from beaconsite.cli import setup

setup()

from channels.routing import URLRouter  # noqa: E402
from django.core.asgi import get_asgi_application  # noqa: E402
from django.urls import path, re_path  # noqa: E402

from beaconsite.server.proxies import forwarded  # noqa: E402
from beaconsite.tracking import intake, sockets  # noqa: E402

# WhiteNoise hands Django a plain file, which is read whole. Our static files are small.
warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")

_django = get_asgi_application()
_intake = intake.Intake()
_routes: list[Any] = [
    path("ws/v1/me", sockets.PhoneSocket.as_asgi()),
    path("ws/v1/venues/<slug:slug>", sockets.StaffSocket.as_asgi()),
    re_path("", sockets.NoSocket.as_asgi()),
]
_sockets = URLRouter(_routes)


async def application(scope: Any, receive: Any, send: Any) -> None:
    if scope["type"] == "websocket":
        await _sockets(scope, receive, send)
    elif scope["type"] == "http" and scope["path"] == intake.PATH:
        await _intake(scope, receive, send)
    elif scope["type"] == "http":
        await _django(forwarded(scope), receive, send)
