from beaconsite.settings import *  # noqa: F403
from beaconsite.settings import REDIS_URL

ROOT_URLCONF = "benchmarks.load.plain.views"
# The layer's blocking read outlasts the client's default timeout.
_host = {"address": REDIS_URL, "socket_timeout": None}
CHANNEL_LAYERS = {
    "default": {"BACKEND": "channels_redis.core.RedisChannelLayer", "CONFIG": {"hosts": [_host], "capacity": 10_000}}
}
