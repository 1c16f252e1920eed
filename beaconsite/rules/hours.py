"""Weekly hours: [{"days": ["mon", "tue"], "from": "22:00", "to": "06:00"}]. An empty list is always."""

import re
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_CLOCK = re.compile(r"([01][0-9]|2[0-3]):[0-5][0-9]|24:00")
_MOST_SPANS = 50


def validate_hours(spans: Any) -> None:
    if not isinstance(spans, list) or len(spans) > _MOST_SPANS:
        raise ValidationError(f"Give a list of up to {_MOST_SPANS} spans.")
    for span in spans:
        if not isinstance(span, dict) or set(span) != {"days", "from", "to"}:
            raise ValidationError('Give each span as {"days": ["mon"], "from": "09:00", "to": "17:00"}.')
        if not isinstance(span["days"], list) or not span["days"] or any(day not in DAYS for day in span["days"]):
            raise ValidationError(f"Days are a list of one or more of {', '.join(DAYS)}.")
        if not all(isinstance(span[end], str) and _CLOCK.fullmatch(span[end]) for end in ("from", "to")):
            raise ValidationError("Times are HH:MM, from 00:00 to 24:00.")


def within(spans: list[dict[str, Any]], local: datetime) -> bool:
    """Judged by the clock on the wall. A span that does not end after it starts runs into the next day."""
    clock, today, yesterday = f"{local:%H:%M}", DAYS[local.weekday()], DAYS[local.weekday() - 1]

    def holds(days: list[str], start: str, end: str) -> bool:
        if start < end:
            return today in days and start <= clock < end
        return (today in days and clock >= start) or (yesterday in days and clock < end)

    return not spans or any(holds(span["days"], span["from"], span["to"]) for span in spans)
