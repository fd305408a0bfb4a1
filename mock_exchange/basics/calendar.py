"""When each trading day opens and ends, and which date is being traded."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt, nearest
from mock_exchange.basics.units import MILLISECOND, from_datetime, to_datetime

_LOCAL_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))? +(\S.{0,59})", re.ASCII)
_SHORT_NAMES = {
    "America/New_York": "ET EST EDT EASTERN NY NYC",
    "America/Chicago": "CT CST CDT CENTRAL",
    "America/Denver": "MT MST MDT MOUNTAIN",
    "America/Los_Angeles": "PT PST PDT PACIFIC",
    "Europe/London": "BST UK",
    "Europe/Berlin": "CET CEST",
    "Asia/Tokyo": "JST",
    "Asia/Hong_Kong": "HKT",
    "Asia/Singapore": "SGT",
    "Australia/Sydney": "AEST AEDT",
    "UTC": "UTC GMT Z",
}


class Calendar(NamedTuple):
    """Every date is a trading date. It closes at a local time, and midnight closes the date before it."""

    closes_at: time = time()
    zone: tzinfo = UTC
    opens: tuple[time, tzinfo] | None = None  # without it, each date opens as the last one closes
    closed_early: Mapping[date, int] = {}  # when an operator ended each of these dates for good

    def close_of(self, day: date) -> int:
        return self.closed_early.get(day) or self._usual_close(day)

    def open_of(self, day: date) -> int:
        """When a date opens: the last opening time before its usual close, perhaps the evening before."""
        assert self.opens is not None
        close, (opens_at, zone) = self._usual_close(day), self.opens
        local = to_datetime(close).astimezone(zone).date()
        times = (datetime.combine(local - timedelta(days=back), opens_at, zone) for back in (0, 1))
        return next(opens for opens in map(from_datetime, times) if opens < close)

    def _usual_close(self, day: date) -> int:
        if self.closes_at == time():
            day = min(day, date.max - timedelta(days=1)) + timedelta(days=1)
        return from_datetime(datetime.combine(day, self.closes_at, self.zone))

    def end_of(self, day: date) -> int:
        """The last millisecond in which this date is traded."""
        return self.close_of(day) - MILLISECOND

    def date_at(self, now: int) -> date:
        day = to_datetime(now).astimezone(self.zone).date()
        while now >= self.close_of(day):
            day += timedelta(days=1)
        return day


def read_calendar(day_ends: str | None, day_opens: str | None = None) -> Calendar:
    """Without `day_ends`, the trading dates are those of UTC."""
    if day_ends is None:
        return Calendar()
    return Calendar(*read_local_time(day_ends), None if day_opens is None else read_local_time(day_opens))


def read_local_time(text: str) -> tuple[time, tzinfo]:
    """Read a time and its zone, such as `17:30 America/New_York`."""
    match = _LOCAL_TIME.fullmatch(text)
    if not match:
        raise BadInput(f'must be a time and a zone, as in "17:30 America/New_York", not "{excerpt(text)}"')
    try:
        zone = ZoneInfo(match[4])
    except (ZoneInfoNotFoundError, ValueError, OSError):
        guess = _zone_meant(match[4])
        advice = f"did you mean {guess}?" if guess else "name it by its city, as in America/New_York"
        raise BadInput(f"unknown time zone {excerpt(match[4])}; {advice}") from None
    return time(int(match[1]), int(match[2]), int(match[3] or 0)), zone


def _zone_meant(name: str) -> str | None:
    """The zone to suggest. Never a fixed offset: `EST` ignores summer time, and `Etc/GMT-5` is UTC+5."""
    if not name.isascii() or any(map(str.isdigit, name)):
        return None
    short = re.sub(r"( standard| daylight)? time$|\.", "", name, flags=re.IGNORECASE).upper()
    for zone, names in _SHORT_NAMES.items():
        if short in names.split():
            return zone
    places = sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
    if "/" in name:
        return nearest(name, places)
    by_city = {zone.rpartition("/")[2]: zone for zone in reversed(places)}
    return by_city.get(nearest(name, by_city) or "") if len(name) > 4 else None
