"""The fields that name a series: FIX's Instrument block."""

import re
from functools import lru_cache

from mock_exchange.engine.records.terms import Denied, Series, read_series, scaled, underlying_of
from mock_exchange.gateways.fix.codec import whole, write
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.requests import Fields
from mock_exchange.gateways.fix.tags import Tag

LONGEST_ROOT = 6  # a longer Symbol is an OSI symbol, and not an underlying
_RIGHTS = {"0": "P", "1": "C", "OP": "P", "OC": "C"}  # by PutOrCall, or by the start of a CFICode


def underlying_in(symbol: str | None) -> str | None:
    """FIX makes Symbol required where it means nothing, and engines then send a placeholder."""
    return None if symbol in ("[N/A]", "N/A", "*") else symbol


def names_series(fields: Fields) -> bool:
    return Tag.StrikePrice in fields or len(_symbol(fields)) > LONGEST_ROOT


def series_in(fields: Fields) -> Series:
    get = fields.get
    return _series_from(
        _symbol(fields),
        get(Tag.MaturityMonthYear),
        get(Tag.MaturityDay),
        get(Tag.MaturityDate),
        get(Tag.PutOrCall),
        get(Tag.StrikePrice),
        get(Tag.CFICode),
        get(Tag.SecurityID),
    )


SERIES_TAGS = (
    Tag.Symbol, Tag.MaturityMonthYear, Tag.MaturityDay, Tag.MaturityDate, Tag.PutOrCall, Tag.StrikePrice,
    Tag.CFICode,
)  # fmt: skip


def symbol_from(
    symbol: str,
    month: str | None,
    day: str | None,
    maturity: str | None,
    put_or_call: str | None,
    strike: str | None,
    cfi_code: str | None,
) -> str:
    """From the values of SERIES_TAGS. Series are too many to remember, but expiries and strikes are not."""
    if len(symbol) > LONGEST_ROOT or not strike:
        return _series_from(symbol, month, day, maturity, put_or_call, strike, cfi_code, None).symbol
    of_a_dollar = _series_from(symbol, month, day, maturity, put_or_call, "1", cfi_code, None)
    return of_a_dollar.symbol[:-8] + _strike_digits(strike)


@lru_cache(maxsize=1 << 14)
def _strike_digits(strike: str) -> str:
    thousandths = scaled(strike, 3)
    if not thousandths or thousandths >= 10**8:
        raise Denied("bad-series", f"{named(Tag.StrikePrice)} must be from 0.001 to 99999.999")
    return f"{thousandths:08}"


def _symbol(fields: Fields) -> str:
    """SecurityID counts where nothing else names the series and it is a symbol of ours, as we send it."""
    symbol = fields.get(Tag.Symbol, "")
    if (
        Tag.StrikePrice in fields
        or len(symbol) > LONGEST_ROOT
        or fields.get(Tag.SecurityIDSource, "8") != "8"
    ):
        return symbol
    security_id = fields.get(Tag.SecurityID, "")
    return security_id if len(security_id) > LONGEST_ROOT and security_id.startswith(symbol) else symbol


@lru_cache(maxsize=1 << 16)
def _series_from(
    symbol: str,
    month: str | None,
    day: str | None,
    maturity: str | None,
    put_or_call: str | None,
    strike: str | None,
    cfi_code: str | None,
    security_id: str | None,
) -> Series:
    expiry = maturity or (month or "") + (day or "").rjust(2 if day else 0, "0")
    right = _RIGHTS.get(put_or_call or "") or _RIGHTS.get((cfi_code or "")[:2])
    is_osi = len(symbol) > LONGEST_ROOT
    series = read_series(symbol if is_osi else _osi(symbol, expiry, right, strike))
    if expiry or put_or_call or strike or cfi_code or security_id:  # what it says twice must agree
        date, letter = f"{series.expiry:%Y%m%d}", "C" if series.call else "P"
        agrees = {
            Tag.MaturityMonthYear: not month or date.startswith(month),
            Tag.MaturityDay: not day or whole(day) == series.expiry.day,
            Tag.MaturityDate: not maturity or maturity == date,
            Tag.PutOrCall: not put_or_call or _RIGHTS.get(put_or_call) == letter,
            Tag.CFICode: _RIGHTS.get((cfi_code or "")[:2], letter) == letter,
            Tag.StrikePrice: not strike or scaled(strike, 3) == series.strike,
            Tag.SecurityID: _osi_or_none(security_id) in (None, series.symbol),
        }
        if tags := [tag for tag, same in agrees.items() if not same]:
            raise Denied("bad-series", f"{named(tags[0])} does not fit {series.symbol}, which the rest names")
    return series


def _osi(underlying: str, expiry: str, right: str | None, strike: str | None) -> str:
    if not re.fullmatch(r"20\d{6}", expiry, re.ASCII):
        raise Denied(
            "bad-series",
            "give the expiry as 200 (YYYYMM) with 205, or as 541 (YYYYMMDD); or an OSI symbol in 55",
        )
    if right is None:
        raise Denied("bad-series", f"{named(Tag.PutOrCall)} must be 0 for a put or 1 for a call")
    return f"{underlying}{expiry[2:]}{right}{_strike_digits(strike or '')}"


def _osi_or_none(security_id: str | None) -> str | None:
    """Any other kind of id is the client's own."""
    try:
        return read_series(security_id).symbol if security_id else None
    except Denied:
        return None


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
