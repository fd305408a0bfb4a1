"""FIX's Instrument block: the one reader of whatever a message names, and the fields that name a series.

Each field says something of the series that is meant: its underlying, month, day, right or strike. An OSI
symbol, or an id from `pitwatch symbols`, says all five. The reader gathers what is said and refuses any two
fields that disagree. If all five are known the message names one series, and otherwise it is a filter. The
caller then asks for the form that it can honour, and anything narrower is refused by the name of its tag.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.market.listings import Listings, is_series_id
from mock_exchange.engine.records.terms import (
    Denied,
    Series,
    SeriesFilter,
    read_series,
    scaled,
    underlying_of,
)
from mock_exchange.gateways.fix.codec import Message, whole, write
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.requests import Fields, entries
from mock_exchange.gateways.fix.tags import Tag

LONGEST_ROOT = 6  # a longer Symbol is an OSI symbol, and not an underlying
PLACEHOLDERS = ("[N/A]", "N/A", "*")  # FIX makes Symbol required even where it means nothing

SERIES_TAGS = (
    Tag.Symbol, Tag.MaturityMonthYear, Tag.MaturityDay, Tag.MaturityDate, Tag.PutOrCall, Tag.StrikePrice,
    Tag.CFICode,
)  # fmt: skip
ID_TAGS = {Tag.SecurityID: Tag.SecurityIDSource, Tag.SecurityAltID: Tag.SecurityAltIDSource}
_TAGS = (*SERIES_TAGS, *ID_TAGS)
_BESIDE_A_SYMBOL = frozenset({*_TAGS[1:], Tag.SecurityType})
_EXCHANGE_SYMBOL = "8"  # a SecurityIDSource
_OPTIONS = "OPT"
_LONGEST_VALUE = 128  # a cache must not be made to hold long keys

_DATE = re.compile(r"(20\d{4})(\d\d)?", re.ASCII)
_HOW_TO_EXPIRE = "give the expiry as 200 (YYYYMM) with 205, or as 541 (YYYYMMDD); or an OSI symbol in 55"
_HOW_TO_GIVE = {
    "underlying": f"give the underlying in {named(Tag.Symbol)}, or an OSI symbol there or in 48",
    "month": _HOW_TO_EXPIRE,
    "day": _HOW_TO_EXPIRE,
    "call": f"{named(Tag.PutOrCall)} must be 0 for a put or 1 for a call",
    "strike": f"{named(Tag.StrikePrice)} must be from 0.001 to 99999.999",
}


class Instrument(NamedTuple):
    """What a message names. Each method raises `Denied` unless it can be had in that form."""

    filter: SeriesFilter
    series: Series | None = None  # if the filter leaves only one
    narrowed_by: str | None = None  # the first tag that says more than an underlying
    unknown_by: str | None = None  # a tag that may narrow it in a way that the exchange knows nothing of
    may_be_options: bool = True

    def one_series(self) -> Series:
        if self.series is None:
            self.as_filter()
            lacking = next(name for name, fact in self.filter._asdict().items() if fact is None)
            raise Denied("bad-series", _HOW_TO_GIVE[lacking])
        return self.series

    def whole_underlying(self, code: str, why: str) -> str | None:
        """None is every underlying. `why` starts the sentence that refuses anything narrower."""
        if tag := self.narrowed_by or self.unknown_by:
            raise Denied(code, f"{why}, and cannot be narrowed by {named(tag)}")
        return self.filter.underlying

    def series_or_underlying(self) -> Series | str:
        """Half a series is an error, and not its whole underlying."""
        if self.series:
            return self.series
        underlying = self.whole_underlying("bad-series", "this takes one series or a whole underlying")
        if underlying is None:
            raise Denied("bad-series", _HOW_TO_GIVE["underlying"])
        return underlying

    def as_filter(self) -> SeriesFilter:
        if self.unknown_by:
            raise Denied("bad-series", f"{named(self.unknown_by)} names nothing that this exchange knows")
        return self.filter


NOTHING = Instrument(SeriesFilter())  # what a message names if it has no such fields, or only a placeholder


def instrument_in(fields: Fields, listings: Listings) -> Instrument:
    symbol = fields.get(Tag.Symbol)
    if symbol and len(symbol) > LONGEST_ROOT and _BESIDE_A_SYMBOL.isdisjoint(fields):  # a quote's usual form
        series = read_series(symbol)
        return Instrument(SeriesFilter.of(series), series, Tag.Symbol)
    if symbol is None or symbol in PLACEHOLDERS:
        symbol = fields.get(Tag.UnderlyingSymbol)
    if symbol and is_series_id(symbol):
        if (with_id := listings.with_id(symbol)) is None:
            raise Denied("bad-series", f'no series has the id "{excerpt(symbol)}"')
        symbol = with_id.symbol
    ids = [_symbol_for(fields, tag, listings) if tag in fields else None for tag in ID_TAGS]
    instrument = _read(symbol, *map(fields.get, SERIES_TAGS[1:]), *ids)
    if fields.get(Tag.SecurityType, _OPTIONS) != _OPTIONS:
        return Instrument(instrument.filter, None, None, Tag.SecurityType, may_be_options=False)
    return instrument if instrument.series else _with_what_else_narrows(instrument, fields)


def instruments_in(message: Message, listings: Listings) -> Iterator[Instrument]:
    """One for each Symbol. Whatever comes before the first is said of them all."""
    if message.tags.count(Tag.Symbol) < 2:
        return iter([instrument_in(message.fields, listings)])
    first = message.tags.index(Tag.Symbol)
    before = zip(message.tags[:first], message.values, strict=False)
    common = {tag: value for tag, value in before if tag in _BESIDE_A_SYMBOL or tag == Tag.UnderlyingSymbol}
    return (instrument_in(common | entry, listings) for entry in entries(message, Tag.Symbol))


def symbol_from(symbol: str, *parts: str | None) -> str:
    """From the values of SERIES_TAGS. Series are too many to remember, but expiries and strikes are not."""
    month, day, maturity, right, strike, cfi_code = parts
    if len(symbol) > LONGEST_ROOT or not strike:
        return _read(symbol, *parts).one_series().symbol
    of_a_dollar = _read(symbol, month, day, maturity, right, "1", cfi_code).one_series()
    return of_a_dollar.symbol[:-8] + _strike_digits(strike)


def _symbol_for(fields: Fields, tag: str, listings: Listings) -> str | None:
    """The OSI symbol of the series with this id. None if it is some other kind of id."""
    written = fields[tag]
    if len(written) > LONGEST_ROOT:
        try:
            return read_series(written).symbol
        except Denied:
            return None
    series = listings.with_id(written) if fields.get(ID_TAGS[tag]) in (None, _EXCHANGE_SYMBOL) else None
    return series and series.symbol


def _with_what_else_narrows(instrument: Instrument, fields: Fields) -> Instrument:
    """The fields that only describe a series that is named in full, but narrow anything less."""
    says_no_more = (None, instrument.filter.underlying, *PLACEHOLDERS)
    if fields.get(Tag.UnderlyingSymbol) not in says_no_more:
        raise _disagreement(Tag.UnderlyingSymbol, Tag.Symbol)
    unknown = [tag for tag in ID_TAGS if fields.get(tag) not in says_no_more]
    if fields.get(Tag.CFICode, "")[2:].strip("X"):  # the style of exercise, say
        unknown.append(Tag.CFICode)
    return instrument._replace(unknown_by=unknown[0]) if unknown else instrument


@lru_cache(maxsize=1 << 16)
def _read(*values: str | None) -> Instrument:
    """From the values of _TAGS."""
    facts: dict[str, Any] = {}
    said_by: dict[str, str] = {}
    may_be_options = True
    for tag, value in zip(_TAGS, values, strict=False):
        if value is None:
            continue
        if len(value) > _LONGEST_VALUE:
            raise Denied("bad-series", f"{named(tag)} cannot be {excerpt(value)}")
        if tag == Tag.CFICode and not re.match("O[CPX]?$|X", value[:2]):
            may_be_options = False
        for name, fact in _facts(tag, value).items():
            if facts.setdefault(name, fact) != fact:
                raise _disagreement(tag, said_by[name])
            said_by.setdefault(name, tag)
    wanted = SeriesFilter(**facts)
    if not may_be_options:
        return Instrument(wanted, None, None, Tag.CFICode, may_be_options=False)
    narrowed_by = next((tag for name, tag in said_by.items() if name != "underlying"), None)
    if None in wanted:
        return Instrument(wanted, None, narrowed_by)
    expiry, right = f"{facts['month'] % 10_000:04}{wanted.day:02}", "C" if wanted.call else "P"
    return Instrument(
        wanted, read_series(f"{wanted.underlying}{expiry}{right}{wanted.strike:08}"), narrowed_by
    )


def _facts(tag: str, value: str) -> dict[str, object]:
    """What one field says, by the names of a `SeriesFilter`."""
    match tag:
        case Tag.MaturityMonthYear | Tag.MaturityDate:
            date = _DATE.fullmatch(value)
            if not date or not (date[2] or tag == Tag.MaturityMonthYear):
                raise Denied("bad-series", f"{named(tag)} cannot be {excerpt(value)}: {_HOW_TO_EXPIRE}")
            return {"month": int(date[1])} | ({"day": int(date[2])} if date[2] else {})
        case Tag.MaturityDay:
            if not 1 <= (day := whole(value) or 0) <= 31:
                raise Denied("bad-series", f"{named(tag)} must be from 1 to 31")
            return {"day": day}
        case Tag.PutOrCall:
            if value not in ("0", "1"):
                raise Denied("bad-series", _HOW_TO_GIVE["call"])
            return {"call": value == "1"}
        case Tag.CFICode:
            return {"call": value[1] == "C"} if value[:2] in ("OC", "OP") else {}
        case Tag.StrikePrice:
            return {"strike": int(_strike_digits(value))}
    if len(value) > LONGEST_ROOT:
        return SeriesFilter.of(read_series(value))._asdict()
    return {} if value in PLACEHOLDERS else {"underlying": value}


def _disagreement(tag: str, other: str) -> Denied:
    return Denied("bad-series", f"{named(tag)} does not fit what {named(other)} names")


@lru_cache(maxsize=1 << 14)
def _strike_digits(strike: str) -> str:
    thousandths = scaled(strike, 3)
    if not thousandths or thousandths >= 10**8:
        raise Denied("bad-series", _HOW_TO_GIVE["strike"])
    return f"{thousandths:08}"


@lru_cache(maxsize=1 << 15)
def series_fields(symbol: str, modern: bool, shown: str | None = None) -> str:
    """`shown` goes in Symbol, in place of the underlying."""
    strike = read_series(symbol).strike_dollars
    return _alike_but_for_strike(symbol[:-8], modern) % (shown or underlying_of(symbol), symbol, strike)


@lru_cache(maxsize=1 << 15)
def _alike_but_for_strike(start: str, modern: bool) -> str:
    """A template. A mass cancel names more series than could be remembered one by one."""
    series = read_series(f"{start}{1:08}")
    return write(
        {
            Tag.Symbol: "%s",
            Tag.SecurityID: "%s",
            Tag.SecurityIDSource: 8,  # the exchange's symbol
            Tag.SecurityType: "OPT",
            Tag.MaturityMonthYear: f"{series.expiry:%Y%m}",
            Tag.MaturityDate: f"{series.expiry:%Y%m%d}" if modern else None,
            Tag.MaturityDay: None if modern else series.expiry.day,
            Tag.PutOrCall: int(series.call),
            Tag.StrikePrice: "%s",
        }
    )
