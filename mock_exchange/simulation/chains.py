"""Which series the simulated firms trade: the nearest expiries, and the strikes nearest the money.

A venue does not know its underlyings' prices, so each is taken to stand in the middle of its listed strikes.
A listing may hold millions of series, so only the few that are chosen are ever looked at.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from mock_exchange.basics.expiries import moved_from
from mock_exchange.config.model import Listing, Strikes
from mock_exchange.engine.market.listings import expiries, series_of
from mock_exchange.simulation.briefing import Chain, Option

_KNOWN = {"SPY": (500, 0.16), "AAPL": (230, 0.27), "QQQ": (440, 0.21)}  # price and volatility
_UNKNOWN = (100, 0.25)
_SERIES_AN_EXPIRY = 30  # a wider chain takes in more expiries, and not only more strikes


class Breadth(NamedTuple):
    series: int  # at most, in each underlying
    days_left: int = 0  # it leaves out what expires sooner, unless nothing else is listed


def made_up_listing(underlying: str, price: int | None = None) -> Listing:
    """A listing for an underlying that has none in the configuration."""
    price = price or _KNOWN.get(underlying, _UNKNOWN)[0]
    return Listing(underlying=underlying, monthly=3, strikes=Strikes(first=price - 50, to=price + 50, step=5))


def chain_of(listings: Sequence[Listing], breadth: Breadth, listed_on: date, today: date) -> Chain:
    """`listings` are those of one underlying, and the venue last worked out their expiries on `listed_on`."""
    underlying = listings[0].underlying
    finest = min((listing.strikes.thousandths for listing in listings), key=lambda strikes: strikes.step)
    spot = finest[len(finest) // 2]
    ranges = defaultdict(list)
    for listing in listings:
        for expiry in expiries(listing, listed_on, moved_from(listed_on.year)):
            if expiry >= today:
                ranges[expiry].append(listing.strikes.thousandths)
    later = [expiry for expiry in ranges if expiry >= today + timedelta(days=breadth.days_left)]
    chosen = sorted(later or ranges)[: max(2, breadth.series // _SERIES_AN_EXPIRY)]
    options = (
        Option(
            series_of(underlying, expiry, strike, call).symbol,
            underlying,
            max((expiry - today).days, 0.5) / 365,
            call,
            strike / 1_000,
        )
        for expiry in chosen
        for call in (True, False)
        for strike in _nearest(spot, ranges[expiry], max(1, breadth.series // (2 * len(chosen))))
    )
    return Chain(underlying, spot / 1_000, _KNOWN.get(underlying, _UNKNOWN)[1], tuple(options))


def _nearest(spot: int, ranges: list[range], count: int) -> list[int]:
    near: set[int] = set()
    for strikes in ranges:
        at = min(max((spot - strikes.start) // strikes.step, 0), len(strikes))
        near.update(strikes[max(at - count, 0) : at + count + 1])
    return sorted(sorted(near, key=lambda strike: (abs(strike - spot), strike))[:count])
