"""The listed series, their six-character ids, and each underlying's matching unit.

There may be a million series, so none is stored. A listing gives a range of strikes in each of its expiries,
and the first time that the venue sees such a range it allots it a run of numbers, two to a strike. A series'
id is its number in the earliest run that holds it, written in base 62. Runs are kept for ever, listed or not.
So an id survives any edit of the listings, and never comes to mean another series.
"""

import bisect
import heapq
import itertools
import string
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from operator import attrgetter

from msgspec import Struct, field

from mock_exchange.basics.expiries import Moved, monthly
from mock_exchange.basics.units import end_of
from mock_exchange.config.model import Config, Listing
from mock_exchange.engine.records.terms import EVERY_SERIES, Series, SeriesFilter, read_series

ID_LENGTH = 6
_DIGITS = string.digits + string.ascii_uppercase + string.ascii_lowercase
_VALUES = {digit: value for value, digit in enumerate(_DIGITS)}
_NUMBER = attrgetter("number")


class Run(Struct, frozen=True, array_like=True, gc=False):
    number: int  # of its first strike's call, which the put follows
    underlying: str
    expiry: date
    first: int  # strikes are in thousandths of a dollar
    last: int
    step: int

    @property
    def strikes(self) -> range:
        return range(self.first, self.last + 1, self.step)


class Allotted(Struct):
    """What a snapshot keeps. All the rest follows from this and the configuration."""

    as_of: date = date.min  # the trading date on which the listings were last worked out
    runs: list[Run] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)  # of the underlyings, in the order first seen
    moved: dict[date, date] = field(default_factory=dict)  # as the last `Configured` gave them


class Listings:
    def __init__(self, allotted: Allotted | None = None) -> None:
        self.allotted = allotted or Allotted()
        self._units = 1
        self._listed: dict[str, dict[date, tuple[range, ...]]] = {}  # by underlying and expiry
        self._found: set[str] = set()  # symbols that have proved to be listed
        self._runs_of: dict[tuple[str, date], list[Run]] = {}
        for run in self.allotted.runs:
            self._runs_of.setdefault((run.underlying, run.expiry), []).append(run)

    def update(self, config: Config, today: date) -> None:
        """At each start and each end of a day: drop what has expired, and allot ids to what is new."""
        places = self.allotted.places
        for underlying in config.venue.underlyings:
            places.setdefault(underlying, len(places))
        self.allotted.as_of, self._units, self._listed = today, config.venue.matching_units, {}
        self._found = set()
        for listing in config.listings:
            strikes = listing.strikes.thousandths
            for expiry in expiries(listing, today, self.allotted.moved):
                chain = self._listed.setdefault(listing.underlying, {})
                chain[expiry] = (*chain.get(expiry, ()), strikes)
                self._allot(listing.underlying, expiry, strikes)

    def __contains__(self, series: Series) -> bool:
        for strikes in self._listed.get(series.underlying, {}).get(series.expiry, ()):
            if series.strike in strikes:
                return True
        return False

    def has_all(self, symbols: Sequence[str]) -> bool:
        """Whether every symbol is listed.

        Known ones are cached. Raises `Denied` for one that is malformed.
        """
        if not self._found.issuperset(symbols):
            for series in map(read_series, symbols):
                if series not in self:
                    return False
                self._found.add(series.symbol)
        return True

    def count(self, wanted: SeriesFilter = EVERY_SERIES) -> int:
        return len(wanted.rights) * sum(_count(ranges) for _, _, ranges in self._chains(wanted))

    def series(self, wanted: SeriesFilter = EVERY_SERIES) -> Iterator[Series]:
        """By underlying, expiry and strike, each call before its put, as they are listed at this call."""
        return (
            series_of(root, expiry, strike, call)
            for root, expiry, ranges in self._chains(wanted)
            for strike in _merged(ranges)
            for call in wanted.rights
        )

    def unit(self, underlying: str) -> int:
        """An underlying's matching unit, from 1. They are dealt out in turn, so adding one moves no other."""
        return self.allotted.places.get(underlying, 0) % self._units + 1

    def id_of(self, series: Series) -> str | None:
        """None if it has never been listed."""
        if (run := self._earliest_run(series)) is None:
            return None
        return _written(run.number + 2 * ((series.strike - run.first) // run.step) + (not series.call))

    def with_id(self, text: str) -> Series | None:
        """The series that has this id, even if it is no longer listed."""
        if len(text) != ID_LENGTH or text.strip(_DIGITS):
            return None
        number, runs = 0, self.allotted.runs
        for digit in text:
            number = number * len(_DIGITS) + _VALUES[digit]
        if not (later := bisect.bisect(runs, number, key=_NUMBER)):
            return None
        run = runs[later - 1]
        place, is_put = divmod(number - run.number, 2)
        series = series_of(run.underlying, run.expiry, run.first + place * run.step, not is_put)
        return series if self._earliest_run(series) is run else None

    def _earliest_run(self, series: Series) -> Run | None:
        for run in self._runs_of.get((series.underlying, series.expiry), ()):
            if series.strike in run.strikes:
                return run
        return None

    def _chains(self, wanted: SeriesFilter) -> Iterator[tuple[str, date, tuple[range, ...]]]:
        listed = self._listed  # `update` makes a new one, so a slow reader keeps to this
        return (
            (root, expiry, _narrowed(ranges, wanted.strike))
            for root in (sorted(listed) if wanted.underlying is None else [wanted.underlying])
            for expiry, ranges in sorted(listed.get(root, {}).items())
            if wanted.covers_expiry(expiry)
        )

    def _allot(self, underlying: str, expiry: date, strikes: range) -> None:
        runs, own = self.allotted.runs, self._runs_of.setdefault((underlying, expiry), [])
        if all(run.strikes != strikes for run in own):
            number = runs[-1].number + 2 * len(runs[-1].strikes) if runs else 1
            own.append(Run(number, underlying, expiry, strikes[0], strikes[-1], strikes.step))
            runs.append(own[-1])


def is_series_id(symbol: str) -> bool:
    """An id starts with a digit, and an underlying with a letter."""
    return len(symbol) == ID_LENGTH and symbol[0].isdigit()


def expiries(listing: Listing, today: date, moved: Moved) -> list[date]:
    months = itertools.islice(monthly(today, moved), listing.monthly)
    return sorted({*months, *(expiry for expiry in listing.expiries if expiry >= today)})


def _narrowed(ranges: tuple[range, ...], strike: int | None) -> tuple[range, ...]:
    if strike is None:
        return ranges
    return (range(strike, strike + 1),) if any(strike in strikes for strikes in ranges) else ()


def _merged(ranges: tuple[range, ...]) -> Iterator[int]:
    """Listings may overlap, as when strikes are closer together near the money."""
    return (strike for strike, _ in itertools.groupby(heapq.merge(*ranges)))


@lru_cache(maxsize=1 << 14)
def _count(ranges: tuple[range, ...]) -> int:
    return len(ranges[0]) if len(ranges) == 1 else len(set().union(*ranges))


def series_of(underlying: str, expiry: date, strike: int, call: bool) -> Series:
    day, expires = _expiry_terms(expiry)
    symbol = f"{underlying}{day}{'C' if call else 'P'}{strike:08}"
    return Series(symbol, underlying, expiry, call, strike, expires)


@lru_cache(maxsize=1 << 10)
def _expiry_terms(expiry: date) -> tuple[str, int]:
    return f"{expiry:%y%m%d}", end_of(expiry)


def _written(number: int) -> str:
    text = ""
    while number:
        number, digit = divmod(number, len(_DIGITS))
        text = _DIGITS[digit] + text
    return text.rjust(ID_LENGTH, "0")
