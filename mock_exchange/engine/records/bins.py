"""Resting interest, sorted by everything that a rule can select it by.

A kill, a trip, a logoff, an expiry and the end of the day each cancel by client, EFID, underlying, side, time
in force and so on, and never by price or strike. Interest that is alike in all those respects shares a bin.
Any mass cancel is then a choice of whole bins, so it can be counted, previewed and made to take effect
without looking at a single order. `sweeps.py` says what happens next.

A client can give every order a GTD time or a custom group of its own, so bins nest:

    client, EFID, underlying, side, quote or order, time in force and capacity      the outer bin
      the series' expiry                for GTC and GTD
        the minute of its GTD time      for GTD
          its GTD time                  for GTD
            its custom group            if it has one

An order lies in the last of these that applies to it, and counts towards every bin around that one. The
configuration bounds the number of outer bins, and a mass cancel takes the widest bins that it can.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from mock_exchange.basics.columns import letting_go
from mock_exchange.basics.units import SECOND
from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.orders import GOOD_TILL, Order, Side, TimeInForce

_MINUTE = 60 * SECOND
_EXPIRY = slice(-15, -9)  # in an OSI symbol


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
    minute: int | None = None  # in place of `expires`, for all the times in the minute that starts then

    def widened(self) -> "BinKey | None":
        """The key of the bin around this one."""
        if self.group is not None:
            return replace(self, group=None)
        if self.expires is not None:
            return replace(self, expires=None, minute=self.expires - self.expires % _MINUTE)
        if self.minute is not None:
            return replace(self, minute=None)
        return replace(self, expiry="") if self.expiry else None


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
        order.series[_EXPIRY] if order.tif in GOOD_TILL else "",
    )


class Bin(Struct, eq=False):
    key: BinKey
    around: "Bin | None" = None
    inside: "dict[Bin, None]" = field(default_factory=dict)
    orders: dict[int | str, Order] = field(default_factory=dict)  # by number, or for quotes by series
    # These two count the bins inside it, but not those that have been swept.
    size: int = 0  # in orders or quotes
    premium: int = 0  # open contracts times price
    latest: int = 0  # no GTD time in it is later
    groups: "dict[int, dict[Bin, None]] | None" = None  # in an outer bin: those of each custom group
    is_swept: bool = False  # cancelled with all that is inside it, and waiting to be removed and reported

    @property
    def is_cancelled(self) -> bool:
        """Whether it has been swept, or one around it has."""
        held: Bin | None = self
        while held and not held.is_swept:
            held = held.around
        return held is not None

    @property
    def is_empty(self) -> bool:
        return not (self.orders or self.inside)

    def outwards(self) -> Iterator["Bin"]:
        held: Bin | None = self
        while held:
            yield held
            held = held.around

    def outermost(self) -> "Bin":
        return self.around.outermost() if self.around else self

    def inwards(self) -> Iterator["Bin"]:
        """Itself, and all inside it that were not swept before it. Bins may close between steps."""
        yield self
        for each in letting_go(self.inside):
            if not each.is_swept:
                yield from each.inwards()

    def grow(self, size: int, premium: int) -> None:
        held: Bin | None = self
        while held:
            held.size += size
            held.premium += premium
            held = held.around

    def of_groups(self, groups: Collection[int]) -> list["Bin"]:
        """The widest bins inside this outer one that hold only those custom groups."""
        held = self.groups or {}
        named = sorted(held.keys() & groups)
        bins = [each for group in named for each in held[group] if not each.is_cancelled]
        return [self] if sum([each.size for each in bins]) == self.size else bins


def orders_in(bins: Iterable[Bin]) -> Iterator[Order]:
    """The orders in these bins. Read them all before anything changes."""
    return chain.from_iterable(inner.orders.values() for each in bins for inner in each.inwards())


def orders_in_steps(bins: Iterable[Bin]) -> Iterator[Order]:
    """Like `orders_in`, but safe while orders are being removed. Each bin is copied when it is reached."""
    inners = (inner for each in bins for inner in each.inwards())
    return chain.from_iterable(letting_go(inner.orders.values()) for inner in inners)


def ending_by(bins: Iterable[Bin], last_expiry: str, tonight: int) -> Iterator[Bin]:
    """The widest bins that end with the day: all but GTC and GTD, and those whose series or time is up."""
    for each in bins:
        key = each.key
        if each.is_swept or not each.size or (key.expires or key.minute or 0) > tonight:
            continue
        if key.tif not in GOOD_TILL or "" < key.expiry <= last_expiry or 0 < each.latest <= tonight:
            yield each
        elif key.tif == "gtd" or not key.expiry:
            yield from ending_by(each.inside, last_expiry, tonight)


class Tally(NamedTuple):
    quotes: int
    orders: int

    @property
    def total(self) -> int:
        return self.quotes + self.orders


def tally(bins: Iterable[Bin]) -> Tally:
    counts = [0, 0]
    for each in bins:
        counts[each.key.is_quote] += each.size
    return Tally(quotes=counts[True], orders=counts[False])
