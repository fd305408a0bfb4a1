"""Reading the terms of an order. Every gateway uses these, so they all refuse the same things alike."""

import re
import sys
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple, cast

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import end_of

MAX_QUANTITY = 999_999
MAX_PRICE = 99_999_999
MAX_ID_LENGTH = 64
LAST_EXPIRY = end_of(date(2099, 12, 31))  # the last that an OSI symbol can name

_OSI_START = re.compile(r"([A-Z][A-Z0-9]{0,5}) *(\d\d)(\d\d)(\d\d)", re.ASCII)
_LONGEST_SYMBOL = 128  # with any padding; a cache must not be made to hold long keys
_DECIMAL = re.compile(r"(?=\.?\d)0*(\d{0,12})(?:\.(\d{0,30}))?", re.ASCII)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Denied(Exception):
    """A request that the exchange will not carry out. As a string it is `code: a plain sentence`."""

    def __init__(self, code: str, sentence: str) -> None:
        super().__init__(f"{code}: {sentence}")
        self.code = code
        self.sentence = sentence


SCRIPTED = "scripted"  # the code of a reject that a script makes


def chosen_code(reason: str) -> str:
    """The protocol's own number or letter for a reject, if a script has chosen one. Otherwise it is empty."""
    code = code_of(reason)
    return code.removeprefix(f"{SCRIPTED}-") if code.startswith(f"{SCRIPTED}-") else ""


def as_text(reason: str) -> str:
    """For a protocol with a field of its own for the code. A script's text is sent exactly as given."""
    code, _, sentence = reason.partition(": ")
    return sentence if code.partition("-")[0] == SCRIPTED else reason


def code_of(reason: str) -> str:
    return reason.partition(":")[0]


class Series(NamedTuple):
    symbol: str  # OSI, without padding
    underlying: str
    expiry: date
    call: bool
    strike: int  # thousandths of a dollar, as in OSI
    expires: int

    @property
    def strike_dollars(self) -> str:
        return f"{self.strike // 1000}.{self.strike % 1000:03}".rstrip("0").rstrip(".")

    @property
    def title(self) -> str:
        """`SPY 17Dec27 500 C`"""
        expiry = f"{self.expiry:%d}{_MONTHS[self.expiry.month - 1]}{self.expiry:%y}"
        return f"{self.underlying} {expiry} {self.strike_dollars} {'C' if self.call else 'P'}"


class SeriesFilter(NamedTuple):
    """Picks out some series. Whatever is None does not narrow it."""

    underlying: str | None = None
    month: int | None = None  # of the expiry, as YYYYMM
    day: int | None = None
    call: bool | None = None
    strike: int | None = None

    @classmethod
    def of(cls, series: Series) -> "SeriesFilter":
        expiry = series.expiry
        return cls(series.underlying, _month_of(expiry), expiry.day, series.call, series.strike)

    def covers(self, series: Series) -> bool:
        return all(own in (None, its) for own, its in zip(self, self.of(series), strict=True))

    def covers_expiry(self, expiry: date) -> bool:
        return self.month in (None, _month_of(expiry)) and self.day in (None, expiry.day)

    @property
    def rights(self) -> tuple[bool, ...]:
        """The values of `call` that it takes, a call first."""
        return (True, False) if self.call is None else (self.call,)


EVERY_SERIES = SeriesFilter()


def _month_of(day: date) -> int:
    return day.year * 100 + day.month


@lru_cache(maxsize=1 << 14)
def read_series(symbol: str) -> Series:
    """A venue has far more series than could be cached, but few expiries, so most of the work is on those."""
    right, strike = symbol[-9:-8], symbol[-8:]
    expiry = _read_expiry(symbol[:-9]) if len(symbol) < _LONGEST_SYMBOL else None
    if not (expiry and right in ("C", "P") and strike.isdigit() and strike.isascii()):
        raise Denied("bad-series", f"{excerpt(symbol)} is not an OSI symbol such as SPY271217C00500000")
    if isinstance(expiry, str):
        raise Denied("bad-series", f"{expiry} in {excerpt(symbol)} is not a date")
    if not int(strike):
        raise Denied("bad-series", f"{excerpt(symbol)} has a strike of zero")
    underlying, day, expires = expiry
    return Series(symbol.replace(" ", ""), underlying, day, right == "C", int(strike), expires)


@lru_cache(maxsize=1 << 16)
def _read_expiry(text: str) -> tuple[str, date, int] | str | None:
    """The start of an OSI symbol. If it has the form but is no date, that is returned as text."""
    match = _OSI_START.fullmatch(text)
    if not match:
        return None
    underlying, year, month, day = match.groups()
    try:
        expiry = date(2000 + int(year), int(month), int(day))
    except ValueError:
        return f"20{year}-{month}-{day}"
    return sys.intern(underlying), expiry, end_of(expiry)


def expiry_of(symbol: str) -> tuple[str, int]:
    """The underlying of a symbol that has been read already, and when it expires."""
    underlying, _, expires = cast("tuple[str, date, int]", _read_expiry(symbol[:-9]))
    return underlying, expires


def underlying_of(symbol: str) -> str:
    """The underlying of a symbol that has been read already."""
    return symbol[: -len("271217C00500000")]


def scaled(text: str, places: int) -> int | None:
    """A plain decimal times 10**places, if that is a whole number."""
    match = _DECIMAL.fullmatch(text)
    if not match:
        return None
    fraction = (match[2] or "").rstrip("0")
    return int("0" + match[1] + fraction.ljust(places, "0")) if len(fraction) <= places else None


@lru_cache(maxsize=1 << 16)
def read_price(text: str) -> int:
    cents = scaled(text, 2)
    if not cents or cents > MAX_PRICE:
        raise Denied("bad-price", f"{excerpt(text)} is not a price from 0.01 to 999999.99 in whole cents")
    return cents


@lru_cache(maxsize=1 << 12)
def read_quantity(text: str, least: int = 1) -> int:
    quantity = scaled(text, 0)
    if quantity is None or not least <= quantity <= MAX_QUANTITY:
        raise Denied(
            "bad-quantity", f"{excerpt(text)} is not a whole number from {least} to {MAX_QUANTITY:,}"
        )
    return quantity


def check_id(text: str) -> None:
    if not 0 < len(text) <= MAX_ID_LENGTH:
        raise Denied("bad-id", f"an id has 1 to {MAX_ID_LENGTH} characters, not {len(text):,}")
    if "\x01" in text:
        raise Denied("bad-id", "an id may not contain SOH, which FIX could not carry")


def check_ids(ids: Sequence[str]) -> None:
    if not all(ids) or max(map(len, ids)) > MAX_ID_LENGTH or "\x01" in "".join(ids):
        for each in ids:
            check_id(each)
