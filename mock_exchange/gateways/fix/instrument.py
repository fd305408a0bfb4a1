"""The fields that name a series: FIX's Instrument block."""

import re
from functools import lru_cache

from mock_exchange.engine.terms import Denied, Series, read_series, scaled
from mock_exchange.gateways.fix.codec import write
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.requests import Fields
from mock_exchange.gateways.fix.tags import Tag


def underlying_in(symbol: str | None) -> str | None:
    """FIX makes Symbol required where it means nothing, and engines then send a placeholder."""
    return None if symbol in ("[N/A]", "N/A", "*") else symbol


def names_series(fields: Fields) -> bool:
    return Tag.StrikePrice in fields or len(_symbol(fields)) > len("ABCDEF")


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
    )


def _symbol(fields: Fields) -> str:
    """SecurityID counts where nothing else names the series and it is a symbol of ours, as we send it."""
    symbol = fields.get(Tag.Symbol, "")
    if (
        Tag.StrikePrice in fields
        or len(symbol) > len("ABCDEF")
        or fields.get(Tag.SecurityIDSource, "8") != "8"
    ):
        return symbol
    security_id = fields.get(Tag.SecurityID, "")
    return security_id if len(security_id) > len("ABCDEF") and security_id.startswith(symbol) else symbol


@lru_cache(maxsize=1 << 14)
def _series_from(
    symbol: str,
    month: str | None,
    day: str | None,
    maturity: str | None,
    put_or_call: str | None,
    strike: str | None,
    cfi_code: str | None,
) -> Series:
    if len(symbol) > len("ABCDEF"):
        return read_series(symbol)
    expiry = maturity or (month or "") + (day or "").rjust(2 if day else 0, "0")
    right = {"0": "P", "1": "C"}.get(put_or_call or "") or {"OP": "P", "OC": "C"}.get((cfi_code or "")[:2])
    thousandths = scaled(strike or "", 3)
    if not re.fullmatch(r"20\d{6}", expiry, re.ASCII):
        raise Denied(
            "bad-series",
            "give the expiry as 200 (YYYYMM) with 205, or as 541 (YYYYMMDD); or an OSI symbol in 55",
        )
    if right is None:
        raise Denied("bad-series", f"{named(Tag.PutOrCall)} must be 0 for a put or 1 for a call")
    if not thousandths or thousandths >= 10**8:
        raise Denied("bad-series", f"{named(Tag.StrikePrice)} must be from 0.001 to 99999.999")
    return read_series(f"{symbol}{expiry[2:]}{right}{thousandths:08}")


@lru_cache(maxsize=1 << 15)
def series_fields(symbol: str, modern: bool) -> str:
    series = read_series(symbol)
    return write(
        {
            Tag.Symbol: series.underlying,
            Tag.SecurityID: symbol,
            Tag.SecurityIDSource: 8,  # the exchange's symbol
            Tag.SecurityType: "OPT",
            Tag.MaturityMonthYear: f"{series.expiry:%Y%m}",
            Tag.MaturityDate: f"{series.expiry:%Y%m%d}" if modern else None,
            Tag.MaturityDay: None if modern else series.expiry.day,
            Tag.PutOrCall: int(series.call),
            Tag.StrikePrice: series.strike_dollars,
        }
    )
