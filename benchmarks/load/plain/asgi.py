from typing import Any

from channels.generic.websocket import AsyncJsonWebsocketConsumer
from channels.routing import ProtocolTypeRouter
from django.core.asgi import get_asgi_application


class Map(AsyncJsonWebsocketConsumer):
    groups = ["map"]

    async def positions(self, message: dict[str, Any]) -> None:
        await self.send_json(message)


application = ProtocolTypeRouter({"http": get_asgi_application(), "websocket": Map.as_asgi()})
