"""All outbound traffic. It connects only to an address that it has checked, and follows no redirect."""

import asyncio
import socket
import ssl
import time
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any

import httpx
import paho.mqtt.client as mqtt
from django.conf import settings
from paho.mqtt.enums import CallbackAPIVersion

from beaconsite.rules.models import Broker

_NAT64 = ip_network("64:ff9b::/96")
_GONE = 410


class SendError(Exception):
    """A `final` failure would only repeat if it were retried."""

    def __init__(self, message: str, *, final: bool = False) -> None:
        super().__init__(message)
        self.final = final


def is_allowed(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv6Address):
        # These forms lead to an IPv4 address, which is the one to judge.
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    if any(address in network for network in settings.ALLOWED_NETWORKS):
        return True
    site_local = isinstance(address, IPv6Address) and address.is_site_local
    return address.is_global and not (address.is_multicast or address.is_reserved or site_local)


def allowed_addresses(host: str) -> list[str]:
    try:
        found = list(dict.fromkeys(str(row[4][0]) for row in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)))
    except (OSError, UnicodeError):
        raise SendError(f"The name {host} could not be resolved.") from None
    if allowed := [address for address in found if is_allowed(ip_address(address))]:
        return allowed
    raise SendError(f"{found[0]} is not a public address, and is not in BEACONSITE_ALLOWED_NETWORKS.", final=True)


def request(method: str, url: str, seconds: float, **options: Any) -> None:
    """Raises SendError unless the answer is a 2xx. `seconds` bounds the whole exchange."""
    deadline, target = time.monotonic() + seconds, httpx.URL(url)
    addresses = allowed_addresses(target.raw_host.decode())
    try:
        status = asyncio.run(_exchange(method, target, addresses, deadline, options))
    except TimeoutError:
        raise SendError(f"No answer within {seconds:.0f} s.") from None
    except (httpx.HTTPError, KeyError, NotImplementedError) as error:  # The last two are odd digest challenges.
        raise SendError(f"The connection failed: {error or type(error).__name__}") from None
    if not 200 <= status < 300:
        raise SendError(f"The answer was HTTP {status}.", final=status == _GONE)


async def _exchange(method: str, target: httpx.URL, addresses: list[str], deadline: float, options: Any) -> int:
    headers = {"host": target.netloc.decode(), "user-agent": "Beaconsite", **options.pop("headers", {})}
    named = {"sni_hostname": target.raw_host.decode()}
    client = httpx.AsyncClient(verify=_tls_context(), trust_env=False, timeout=None)
    async with asyncio.timeout(deadline - time.monotonic()), client:
        while True:
            url = target.copy_with(host=addresses.pop(0))
            try:
                # Streaming leaves the body unread, however long it is.
                async with client.stream(method, url, headers=headers, extensions=named, **options) as response:
                    return response.status_code
            except httpx.ConnectError:
                if not addresses:
                    raise


@lru_cache(maxsize=1)
def _tls_context() -> ssl.SSLContext:
    return httpx.create_ssl_context()


class _NamedContext(ssl.SSLContext):
    """Checks the certificate against the broker's name, although the connection is made to its address."""

    host: str

    def wrap_socket(self, sock: socket.socket, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        return super().wrap_socket(sock, *arguments, **{**options, "server_hostname": self.host})


@lru_cache(maxsize=32)
def _broker_context(host: str, ca_certificate: str) -> ssl.SSLContext:
    context = _NamedContext(ssl.PROTOCOL_TLS_CLIENT)
    context.host = host
    if ca_certificate:
        context.load_verify_locations(cadata=ca_certificate)
    else:
        context.load_default_certs()
    return context


def publish(broker: Broker, messages: Sequence[tuple[str, str]], seconds: float) -> None:
    """Returns once the broker has acknowledged all. None is retained, or it would repeat at each reconnect."""
    deadline = time.monotonic() + seconds
    client = mqtt.Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
    client.connect_timeout = seconds
    if broker.username:
        client.username_pw_set(broker.username, broker.password)
    if broker.tls:
        client.tls_set_context(_broker_context(broker.host, broker.ca_certificate))
    answers: list[Any] = []
    client.on_connect = lambda client, data, flags, reason, properties: answers.append(reason)
    try:
        _connect(client, allowed_addresses(broker.host), broker.port or (8883 if broker.tls else 1883), seconds)
        while not answers:
            _pump(client, deadline, answers)
        _check_in_time(deadline)
        for sent in [client.publish(topic, payload, qos=1, retain=False) for topic, payload in messages]:
            while not sent.is_published():
                _pump(client, deadline, answers)
    except (OSError, RuntimeError) as error:
        raise SendError(f"The connection to the broker failed: {error}") from None
    finally:
        client.disconnect()


def _connect(client: mqtt.Client, addresses: list[str], port: int, seconds: float) -> None:
    for address in addresses:
        try:
            # paho also uses the keep-alive as the time limit of the TLS handshake.
            client.connect(address, port, keepalive=int(seconds) + 1)
            return
        except ConnectionError:
            if address == addresses[-1]:
                raise


def _pump(client: mqtt.Client, deadline: float, answers: list[Any]) -> None:
    _check_in_time(deadline)
    result = client.loop(timeout=0.1)
    if answers and answers[0].is_failure:
        raise SendError(f"The broker refused the connection: {answers[0]}.")
    if result != mqtt.MQTT_ERR_SUCCESS:
        raise SendError(f"The connection to the broker failed: {mqtt.error_string(result)}")


def _check_in_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise SendError("The broker did not answer in time.")
