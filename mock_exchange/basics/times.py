"""Times as people type them."""

import re
from contextlib import suppress
from datetime import datetime, time

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import LARGEST, from_datetime, nanoseconds, to_datetime

_SPAN = re.compile(r"([+-]?)(\d{1,9}(?:\.\d+)?) ?([smhd])", re.ASCII)
_SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}


def read_time(text: str, now: int) -> int:
    """`10m` (ago), `+30s`, `09:41:07` (on the day of `now`) or ISO 8601. Local time, unless it says."""
    text = text.strip()
    if span := _SPAN.fullmatch(text.lower()):
        sign, amount, unit = span.groups()
        return min(
            max(0, now + nanoseconds(float(amount) * _SECONDS[unit]) * (1 if sign == "+" else -1)), LARGEST
        )
    with suppress(ValueError, OverflowError):
        if re.match(r"\d\d?:", text):
            of_day = time.fromisoformat(text if text[2:3] == ":" else "0" + text)
            day = to_datetime(now).astimezone(of_day.tzinfo).date()
            return from_datetime(datetime.combine(day, of_day).astimezone())
        return min(max(0, from_datetime(datetime.fromisoformat(text).astimezone())), LARGEST)
    raise BadInput(f'"{excerpt(text)}" is not a time; try 09:41:07, 2027-03-01T09:41 or 10m (ago)')
