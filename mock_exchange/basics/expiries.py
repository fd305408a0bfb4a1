"""When monthly options expire: on the third Friday, or on the business day before it if that is a holiday."""

import itertools
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cache

YEARS_AHEAD = 30  # listings reach ten years ahead, and an exchange may run for long without a restart
_FRIDAY = 4

Moved = Mapping[date, date]  # each third Friday that is a holiday, with the expiry that takes its place


def monthly(today: date, moved: Moved) -> Iterator[date]:
    """The monthly expiries, from today on."""
    expiries = (moved.get(friday, friday) for friday in _third_fridays(today))
    return (expiry for expiry in expiries if expiry >= today)


@cache
def moved_from(year: int) -> dict[date, date]:
    """The moved expiries, by the New York Stock Exchange's holidays, which US options exchanges also keep."""
    import holidays  # late, as only a venue with monthly listings needs it

    closed = holidays.financial_holidays("NYSE")
    fridays = itertools.islice(_third_fridays(date(year, 1, 1)), 12 * YEARS_AHEAD)
    return {friday: closed.get_nth_working_day(friday, -1) for friday in fridays if friday in closed}


def _third_fridays(start: date) -> Iterator[date]:
    days = (start + timedelta(days=ahead) for ahead in itertools.count((_FRIDAY - start.weekday()) % 7, 7))
    return (day for day in days if 15 <= day.day <= 21)
