"""Stored positions in windows of a bounded size, for playing back."""

from dataclasses import dataclass

from beaconsite.devices.models import Device
from beaconsite.tracking.models import PastPosition
from beaconsite.venues.models import Floor, Venue

LONGEST_WINDOW_S = 600
MOST_POSITIONS = 20_000


@dataclass(frozen=True)
class Window:
    """Every position from the time asked for up to `until`, oldest first, as Unix time, device, x, y and accuracy."""

    positions: list[tuple[float, int, float, float, float]]
    until: float
    # The time of the first position from `until` on, so that a player can skip what is empty.
    next: float | None
    # By id: its name, and whether it is a test device.
    devices: dict[int, tuple[str, bool]]


def extent(venue: Venue) -> tuple[float, float] | None:
    """The times of the venue's oldest and newest stored positions."""
    by_floor = [PastPosition.objects.filter(floor=floor).order_by("time") for floor in venue.floors.only("pk")]
    times = [position.time for stored in by_floor for position in (stored.first(), stored.last()) if position]
    return (min(times), max(times)) if times else None


def window(floor: Floor, since: float, device: Device | None = None) -> Window:
    stored = PastPosition.objects.filter(floor=floor, **({"device": device} if device else {})).order_by("time")
    until = since + LONGEST_WINDOW_S
    columns = stored.values_list("time", "device", "x", "y", "accuracy")
    rows = list(columns.filter(time__gte=since, time__lt=until)[: MOST_POSITIONS + 1])
    if len(rows) > MOST_POSITIONS:
        # Positions of one instant stay in one window, or the next window would repeat or miss some.
        until = max(rows[-1][0], since + 0.001)
        rows = [row for row in rows[:-1] if row[0] < until]
    devices = Device.objects.filter(pk__in={row[1] for row in rows}).values_list("pk", "name", "is_test")
    return Window(
        [(at, pk, round(x, 2), round(y, 2), round(accuracy, 1)) for at, pk, x, y, accuracy in rows],
        until,
        stored.filter(time__gte=until).values_list("time", flat=True).first(),
        {pk: (name, is_test) for pk, name, is_test in devices},
    )
