"""Checks on where things are sent, and with what."""

import base64
import ssl

import httpx
from django.core.exceptions import ValidationError


def validate_url(text: str) -> None:
    # Django's own validator refuses names without a dot, which is what controllers on a LAN have.
    try:
        url = httpx.URL(text)
        usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 65536
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable:
        raise ValidationError("Give an http:// or https:// address.")
    if url.userinfo:
        raise ValidationError("Leave the user and password out of the address, where they would be shown.")


def check_signing_secret(secret: str | None) -> None:
    if secret is None:
        return
    try:
        unpadded = secret.removeprefix("whsec_").rstrip("=")
        usable = bool(base64.b64decode(unpadded + "=" * (-len(unpadded) % 4), validate=True))
    except ValueError:
        usable = False
    if not usable:
        raise ValidationError({"secret": "A signing secret is whsec_ and then random bytes in base64."})


def validate_topic(topic: str) -> None:
    if set(topic) & set("+#") or topic.startswith("$") or not topic.isprintable():
        raise ValidationError("A topic to publish to has no + or #, and does not start with $.")


def validate_certificate(pem: str) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=pem)
    except (ssl.SSLError, TypeError, ValueError):
        raise ValidationError("Give the certificate in PEM form, from its BEGIN line to its END line.") from None
