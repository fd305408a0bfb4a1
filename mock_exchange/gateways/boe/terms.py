"""Reading the values that several messages share. Sentences are short, because Text holds 59 characters."""

from collections.abc import Mapping
from typing import TypeVar

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.account import Account
from mock_exchange.engine.market.listings import Listings
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import MAX_PRICE, Denied, Series, read_series
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.boe.codec import Fields

T = TypeVar("T")

A_CENT = 100  # in a price on the wire
SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}


def choice(fields: Fields, name: str, choices: Mapping[str, T]) -> T:
    if fields[name] not in choices:
        allowed = " ".join(filter(None, choices))
        raise Denied("unsupported", f'{name} "{excerpt(fields[name])}" is none of {allowed}')
    return choices[fields[name]]


def efid_in(fields: Fields, account: Account) -> str:
    efid: str = fields["ClearingFirm"] or account.client.efid
    admission.check_efid(account, efid)
    return efid


def cents(price: int) -> int:
    if price % A_CENT or not 0 < price <= MAX_PRICE * A_CENT:
        raise Denied("bad-price", "give whole cents, from 0.01 to 999999.99")
    return price // A_CENT


def decimal(price: int) -> str:
    return f"{'-' * (price < 0)}{abs(price) // 10_000}.{abs(price) % 10_000:04}"


def series_with_id(symbol: str, listings: Listings) -> Series | Denied:
    return listings.with_id(symbol) or Denied("bad-series", f'no series has the id "{excerpt(symbol)}"')


def series_in(fields: Fields, listings: Listings) -> Series:
    """By its id, or by its root with three more fields."""
    symbol, day, strike, right = (
        fields[name] for name in ("Symbol", "MaturityDate", "StrikePrice", "PutOrCall")
    )
    if not (day or strike or right):
        if isinstance(series := series_with_id(symbol, listings), Denied):
            raise series
        return series
    if day // 10**6 != 20 or strike % 10 or not 0 < strike < 10**9 or right not in ("0", "1"):
        raise Denied("bad-series", "check MaturityDate, StrikePrice and PutOrCall")
    return read_series(f"{symbol}{day % 10**6:06}{'PC'[int(right)]}{strike // 10:08}")
