"""Orders and quotes, and how a rule picks out some of them."""

from collections.abc import Mapping
from typing import Literal, Protocol, final

from msgspec import Struct
from msgspec.structs import replace

from mock_exchange.basics.text import either, excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.terms import read_series

Side = Literal["buy", "sell"]
TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok"]
OPPOSITE: dict[Side, Side] = {"buy": "sell", "sell": "buy"}
GOOD_TILL: tuple[TimeInForce, ...] = ("gtc", "gtd")
# What a client sent only to have it returned in reports, such as its account. The engine never reads it.
Echo = Mapping[str, str]


class Ending(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """How an order came to be cancelled, where its status must say more than that it was."""

    expired: bool = False
    request_id: str | None = None  # of the client's own cancel


EXPIRED = Ending(expired=True)
HOUSE = "*HSE"  # the client and the EFID on the other side of a `fill`. No firm can have it


@final
class Order(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """An order, or one side of a quote.

    Never changed, only superseded: an event, a report or a snapshot can hold one without copying it.
    The journal stores fields by position, so new ones go last and have a default.
    """

    client: str
    id: str  # the client's own
    efid: str
    series: str
    underlying: str
    side: Side
    price: int | None  # None is a market order
    quantity: int
    tif: TimeInForce = "day"
    capacity: Capacity = "C"
    expires: int | None = None  # GTD only
    is_quote: bool = False
    number: int = 0  # the exchange's own; 0 until accepted
    entered: int = 0
    filled: int = 0
    filled_value: int = 0
    instructions: Instructions | None = None
    echo: Echo | None = None
    # The size that the client asked for, where `quantity` has since come to differ. That is after a
    # prevented self-trade, and after a requote that kept its place and so still counts what had filled.
    stated: int = 0
    requeued_after: int = 0  # the last number given out when a replace cost it its place
    ending: Ending | None = None  # only on an account's record of its finished orders

    @property
    def ordered(self) -> int:
        """The quantity that reports show."""
        return max(self.quantity, self.stated)

    @property
    def group(self) -> int | None:
        return self.instructions.group if self.instructions else None

    @property
    def open(self) -> int:
        return self.quantity - self.filled

    @property
    def is_immediate(self) -> bool:
        """Whatever of it cannot trade on arrival is cancelled."""
        return self.price is None or self.tif in ("ioc", "fok")

    def reaches(self, resting: "Order") -> bool:
        """Whether its price lets it trade with one on the other side."""
        limit, price = self.price, resting.price or 0
        return limit is None or (price <= limit if self.side == "buy" else price >= limit)

    def allows(self, price: int) -> bool:
        """Whether this price is within its limit."""
        return self.price is None or (price <= self.price if self.side == "buy" else price >= self.price)

    def describe(self, contracts: int | None = None) -> str:
        price = "market" if self.price is None else dollars(self.price)
        terms = f"{self.side} {contracts or self.open} {read_series(self.series).title} at {price}"
        return f"{self.client} {self.id}: {terms} ({'quote' if self.is_quote else self.tif})"


def keeps_place(old: Order, new: Order) -> bool:
    return new.price == old.price and new.open <= old.open


def in_place_of(old: Order, quote: Order) -> Order:
    """A quote that keeps the old one's place keeps its number, and goes on counting what has filled."""
    quote = replace(quote, number=old.number, entered=old.entered)
    if not old.filled:
        return quote
    size = quote.quantity
    return replace(
        quote, quantity=old.filled + size, stated=size, filled=old.filled, filled_value=old.filled_value
    )


class Selectable(Protocol):
    """What a scope looks at: an order has these, and so does a bin of them."""

    @property
    def client(self) -> str: ...
    @property
    def efid(self) -> str: ...
    @property
    def underlying(self) -> str: ...
    @property
    def side(self) -> Side: ...
    @property
    def is_quote(self) -> bool: ...
    @property
    def tif(self) -> TimeInForce: ...
    @property
    def group(self) -> int | None: ...


class Scope(Struct, frozen=True, omit_defaults=True):
    """What a kill cancels, a block refuses or a limit measures."""

    firm: str
    efids: tuple[str, ...]
    whole_firm: bool = False  # takes in EFIDs that the firm gains later
    underlying: str | None = None
    client: str | None = None
    side: Side | None = None
    only: Literal["orders", "quotes"] | None = None
    keep_gtc: bool = False
    groups: tuple[int, ...] = ()  # only what has one of these CustomGroupIDs
    underlyings: tuple[str, ...] = ()  # only in these, which are a matching unit's

    def covers(self, order: Selectable) -> bool:
        return (
            order.efid in self.efids
            and (self.underlying is None or order.underlying == self.underlying)
            and (self.client is None or order.client == self.client)
            and (self.side is None or order.side == self.side)
            and (self.only is None or order.is_quote == (self.only == "quotes"))
            and not (self.keep_gtc and order.tif in GOOD_TILL)
            and (not self.groups or order.group in self.groups)
            and (not self.underlyings or order.underlying in self.underlyings)
        )

    def __str__(self) -> str:
        """`ALDR in SPY on ALDR-Q1 (buy side, quotes only)`"""
        words = self.firm if self.whole_firm else "+".join(self.efids)
        words += f" in {self.underlying}" if self.underlying else ""
        words += f" on {self.client}" if self.client else ""
        narrowings = [
            self.side and f"{self.side} side",
            self.only and f"{self.only} only",
            "not GTC or GTD" if self.keep_gtc else None,
            f"group {either(map(str, self.groups))}" if self.groups else None,
            f"in {excerpt(either(self.underlyings))}" if self.underlyings else None,
        ]
        return f"{words} ({', '.join(filter(None, narrowings))})" if any(narrowings) else words
