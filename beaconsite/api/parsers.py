"""Request bodies."""

import json
from collections.abc import Mapping
from typing import IO, Any

import msgspec
from rest_framework import parsers
from rest_framework.exceptions import ParseError

from beaconsite import limits
from beaconsite.api.errors import ApiError


def too_large(most_bytes: int) -> ApiError:
    return ApiError(413, "too_large", f"The body is over {most_bytes // limits.MEGABYTE} MB.")


def parse_json(body: bytes, *, allow_nan: bool = False) -> Any:
    try:
        try:
            return msgspec.json.decode(body.removeprefix(b"\xef\xbb\xbf"))
        except msgspec.DecodeError:
            if allow_nan:
                return json.loads(body)
            raise
    except RecursionError:
        raise ParseError("The body is nested too deeply.") from None
    except (ValueError, msgspec.DecodeError) as error:
        raise ParseError(f"The body is not JSON: {error}.") from None


class JSONParser(parsers.BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping | None = None) -> Any:
        body = stream.read(limits.BODY_BYTES + 1)
        if len(body) > limits.BODY_BYTES:
            raise too_large(limits.BODY_BYTES)
        return parse_json(body)
