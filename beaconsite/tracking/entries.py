"""What a shard's stream holds, as MessagePack. A new field needs a default, so that older entries still decode."""

import msgspec


class RawScan(msgspec.Struct, array_like=True):
    """Beacons are named by id, because their numbering can change while the entry waits."""

    time: float
    beacons: list[int]
    rssi: list[float]


class Report(msgspec.Struct, array_like=True, tag=1):
    """One request from a phone."""

    device: int
    received_at: float
    scans: list[RawScan]
    rejected: dict[str, int] = {}
    # The uuid, major, minor and RSSI of beacons that are not the venue's.
    unknown: list[tuple[str, int, int, float]] = []
    # How many seconds the phone's clock is ahead.
    clock_offset: float | None = None


class Tick(msgspec.Struct, array_like=True, tag=2):
    """A phone's deadline has passed. It goes through the stream so that it comes after the readings before it."""

    device: int
    time: float
    grace_seconds: float = 0


Entry = Report | Tick

encode = msgspec.msgpack.Encoder().encode
decode = msgspec.msgpack.Decoder(Entry).decode
