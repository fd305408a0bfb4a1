"""Resting interest, sorted by everything that a rule can select it by.

A kill, a trip, a logoff, an expiry and the end of the day each cancel by client, EFID, underlying, side, time
in force and so on, and never by price or strike. Interest that is alike in all those respects shares a bin.
Any mass cancel is then a choice of whole bins, so it can be counted, previewed and made to take effect
without looking at a single order. `sweeps.py` says what happens next.
"""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct, field

from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.orders import GOOD_TILL, Order, Side, TimeInForce


class BinKey(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """The journal stores fields by position, so new ones go last and have a default."""

    client: str
    efid: str
    underlying: str
    side: Side
    is_quote: bool
    tif: TimeInForce
    capacity: Capacity
    group: int | None = None
    expires: int | None = None  # a GTD order's own time
    expiry: str = ""  # of the series, as YYMMDD, for what may outlast the day


def key_of(order: Order) -> BinKey:
    return BinKey(
        order.client,
        order.efid,
        order.underlying,
        order.side,
        order.is_quote,
        order.tif,
        order.capacity,
        order.instructions.group if order.instructions else None,
        order.expires,
        order.series[-15:-9] if order.tif in GOOD_TILL else "",
    )


class Bin(Struct, eq=False, gc=False):
    key: BinKey
    orders: dict[int | str, Order] = field(default_factory=dict)  # by number, or for quotes by series
    premium: int = 0  # open contracts times price
    is_swept: bool = False  # cancelled, and waiting only to be removed and reported


class Tally(NamedTuple):
    quotes: int
    orders: int

    @property
    def total(self) -> int:
        return self.quotes + self.orders


def tally(bins: Iterable[Bin]) -> Tally:
    counts = [0, 0]
    for each in bins:
        counts[each.key.is_quote] += len(each.orders)
    return Tally(quotes=counts[True], orders=counts[False])
