"""Times and durations as people type them."""

import math
import re
from contextlib import suppress
from datetime import datetime, time, timedelta

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import DAY, LARGEST, from_datetime, nanoseconds, to_datetime

_UNITS = {
    **dict.fromkeys(("ms", "msec"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3_600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_AMOUNT = r"(\d{1,9}(?:\.\d+)?|\.\d+) ?([a-z]+) ?"


def seconds(word: str) -> float:
    """A number of seconds, or `10s`, `500ms` or `1h30m`. Raises `ValueError`, as argparse expects."""
    span = _span(word)
    if not math.isfinite(value := float(word) if span is None else span):
        raise ValueError(word)
    return value


def read_time(text: str, now: int, *, latest: int = LARGEST) -> int:
    """`10m` (ago), `+30s`, `09:41:07` or ISO 8601. Local time, unless it says.

    A time of day is on the day of `now`, or on the day before if it would be after `latest`.
    """
    text = text.strip()
    if (span := _span(text[text.startswith(("+", "-")) :])) is not None:
        return min(max(0, now + nanoseconds(span) * (1 if text.startswith("+") else -1)), LARGEST)
    with suppress(ValueError, OverflowError):
        if re.match(r"\d\d?:", text):
            of_day = time.fromisoformat(text if text[2:3] == ":" else "0" + text)
            day = to_datetime(now).astimezone(of_day.tzinfo).date()
            today, yesterday = (
                from_datetime(datetime.combine(day - timedelta(back), of_day).astimezone()) for back in (0, 1)
            )
            return today if today <= latest else yesterday
        return min(max(0, from_datetime(datetime.fromisoformat(text).astimezone())), LARGEST)
    raise BadInput(f'"{excerpt(text)}" is not a time; try 09:41:07, 2027-03-01T09:41 or 10m (ago)')


def read_period(since: str | None, until: str | None, now: int) -> tuple[int, int]:
    """`--since` and `--until`. At 05:10, since 23:00 is last night, and until 23:30 is that night too."""
    start = read_time(since, now, latest=now) if since else 0
    went_back = since and start != read_time(since, now)
    end = read_time(until, now, latest=start + DAY if went_back else LARGEST) if until else LARGEST
    if start > end:
        raise BadInput("--since is later than --until")
    return start, end


def _span(text: str) -> float | None:
    text = text.strip().lower()
    amounts = re.findall(_AMOUNT, text, re.ASCII) if re.fullmatch(f"(?:{_AMOUNT})+", text, re.ASCII) else []
    if not amounts or any(unit not in _UNITS for _, unit in amounts):
        return None
    return sum(float(amount) * _UNITS[unit] for amount, unit in amounts)
