"""A bid and an offer, and what a trade gave away against them."""

from msgspec import Struct

from mock_exchange.basics.units import dollars
from mock_exchange.engine.records.orders import Side


class Market(Struct, frozen=True, array_like=True, gc=False):
    """In cents. A side that nobody quotes is None."""

    bid: int | None = None
    ask: int | None = None

    @property
    def is_crossed(self) -> bool:
        return self.bid is not None and self.ask is not None and self.bid > self.ask

    @property
    def midpoint(self) -> float | None:
        """None unless there are two sides that do not cross."""
        if self.bid is None or self.ask is None or self.bid > self.ask:
            return None
        return (self.bid + self.ask) / 2

    def improved_by(self, bid: int | None, ask: int | None) -> "Market":
        """The better price on each side."""
        if self.bid and (bid is None or self.bid > bid):
            bid = self.bid
        if self.ask and (ask is None or self.ask < ask):
            ask = self.ask
        return Market(bid, ask)

    def given_away(self, side: Side, price: int, quantity: int) -> float | None:
        """Dollars that this side of a trade lost against the midpoint. A gain is negative."""
        if (midpoint := self.midpoint) is None:
            return None
        return (price - midpoint if side == "buy" else midpoint - price) * quantity

    def __str__(self) -> str:
        """`2.40 bid, 2.60 offered`"""
        bid = f"{dollars(self.bid)} bid" if self.bid else "no bid"
        return f"{bid}, {dollars(self.ask)} offered" if self.ask else f"{bid}, no offer"


NO_MARKET = Market()
