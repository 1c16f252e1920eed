from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError

from beaconsite.rules.hours import validate_hours, within

FRIDAY_NIGHT = [{"days": ["fri"], "from": "22:00", "to": "06:00"}]
SUNDAY_EARLY = [{"days": ["sun"], "from": "02:30", "to": "04:00"}]


def berlin(utc):
    return datetime.fromisoformat(f"{utc}Z").astimezone(ZoneInfo("Europe/Berlin"))


@pytest.mark.parametrize(
    ("utc", "expected"),
    [
        ("2026-01-09T20:59", False),
        ("2026-01-09T21:00", True),
        ("2026-01-10T04:59", True),
        ("2026-01-10T05:00", False),
        ("2026-01-09T03:00", False),
        ("2026-01-10T22:00", False),
    ],
)
def test_a_span_across_midnight_belongs_to_the_day_it_starts(utc, expected):
    assert within(FRIDAY_NIGHT, berlin(utc)) is expected


@pytest.mark.parametrize(
    ("utc", "expected"),
    [
        # In March, 02:00 becomes 03:00.
        ("2026-03-29T00:59", False),
        ("2026-03-29T01:00", True),
        ("2026-03-29T02:00", False),
        # In October, 02:45 comes twice.
        ("2026-10-25T00:45", True),
        ("2026-10-25T01:45", True),
        ("2026-10-25T03:00", False),
    ],
)
def test_hours_follow_the_clock_through_daylight_saving(utc, expected):
    assert within(SUNDAY_EARLY, berlin(utc)) is expected


def test_no_hours_means_always_and_a_whole_day_can_be_written():
    assert within([], berlin("2026-01-09T03:00"))
    assert within([{"days": ["fri"], "from": "00:00", "to": "24:00"}], berlin("2026-01-09T22:59"))


@pytest.mark.parametrize(
    "span", ["9-5", {"days": ["monday"], "from": "09:00", "to": "17:00"}, {"days": ["mon"], "from": "9", "to": "17:00"}]
)
def test_malformed_hours_are_refused(span):
    with pytest.raises(ValidationError):
        validate_hours([span])
