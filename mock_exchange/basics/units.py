"""Inside the exchange, times are integer nanoseconds and prices are integer cents."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

MILLISECOND = 1_000_000
SECOND = 1_000 * MILLISECOND
DAY = 86_400 * SECOND
LARGEST = 2**63 - 1  # the largest integer that the journal can store; running totals stop there
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@lru_cache(maxsize=256)
def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def to_datetime(time: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time // 1_000)


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1_000


def end_of(day: date) -> int:
    """The last millisecond of a UTC day."""
    return (day - _EPOCH.date()).days * DAY + DAY - MILLISECOND


def duration(span: int) -> str:
    return f"{round(span / SECOND, 3):g} s"


@lru_cache(maxsize=1 << 14)
def dollars(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02}"
