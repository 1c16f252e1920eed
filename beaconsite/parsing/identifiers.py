"""iBeacon identifiers, in the spellings that phone libraries and spreadsheets use."""

import re
from typing import NamedTuple
from uuid import UUID

_HEX_DIGITS = re.compile(r"(?:0x)?([0-9a-f]{32})")
_WHOLE = re.compile(r"([+-]?[0-9]{1,10})(?:[.,]0{1,2})?")
_HEX = re.compile(r"0x[0-9a-f]{1,8}")


class Identifier(NamedTuple):
    """`uuid` is in lower case, with dashes."""

    uuid: str
    major: int
    minor: int

    def __str__(self) -> str:
        return f"{self.uuid}/{self.major}/{self.minor}"


def parse_uuid(value: object) -> str:
    if isinstance(value, str) and (found := _HEX_DIGITS.fullmatch(re.sub(r"[\s{}:-]", "", value.lower()))):
        return str(UUID(found[1]))
    raise ValueError("is not a UUID of 32 hex digits")


def parse_id(value: object) -> int:
    """A major or minor. Some Android code prints those above 32767 as negative numbers."""
    if isinstance(value, str):
        text = value.strip().lower()
        if _HEX.fullmatch(text):
            value = int(text, 16)
        elif found := _WHOLE.fullmatch(text):
            value = int(found[1])
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and -32768 <= value <= 65535:
        return value & 0xFFFF
    raise ValueError("is not a whole number from 0 to 65535")


def parse_identifier(uuid: object, major: object, minor: object) -> Identifier:
    return Identifier(parse_uuid(uuid), parse_id(major), parse_id(minor))
