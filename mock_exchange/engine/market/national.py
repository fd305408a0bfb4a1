"""The national best bid and offer: the better of our own book and the other exchanges' quote.

A series' reference stands for that quote. Nothing is routed, so an order can rest here at a price that is
through the reference. The national best is then crossed, and it is the reference that says what is fair.
"""

import itertools
from collections.abc import Container
from typing import NamedTuple

from mock_exchange.engine.events import Referenced
from mock_exchange.engine.market.book import Ladder
from mock_exchange.engine.market.resting import Resting
from mock_exchange.engine.records.orders import OPPOSITE, Order
from mock_exchange.engine.records.prices import NO_MARKET, Market
from mock_exchange.engine.records.terms import expiry_of

OWN_ORDERS_PASSED = 32  # at most, in looking for another party's price behind them


class Arrival(NamedTuple):
    """The market just before an order arrived. Every trade that the order makes records it."""

    best: Market
    fair: Market | None  # see `Traded.fair`


class NationalMarket:
    def __init__(self, resting: Resting) -> None:
        self._resting = resting
        self.given: dict[str, Market] = {}  # by series: an operator's references, which come first
        self.simulated: dict[str, Market] = {}

    def reference(self, series: str) -> Market:
        return self.given.get(series) or self.simulated.get(series, NO_MARKET)

    def best(self, series: str) -> Market:
        bid, ask = self._resting.best(series, "buy"), self._resting.best(series, "sell")
        return self.reference(series).improved_by(bid.price if bid else None, ask.price if ask else None)

    def to_judge_by(self, series: str, leaving: Container[int]) -> Market:
        """The national best without the orders of these numbers, or the reference if that is crossed."""
        queues = (self._resting.queue(series, side) for side in OPPOSITE)
        bid, ask = (
            next((each.price for each in queue if each.number not in leaving), None) for queue in queues
        )
        best = self.reference(series).improved_by(bid, ask)
        return self.reference(series) if best.is_crossed else best

    def midpoint(self, series: str) -> float | None:
        """What a position is worth, in cents a share."""
        best = self.best(series)
        return (self.reference(series) if best.is_crossed else best).midpoint

    def before(self, order: Order) -> Arrival:
        """The market that an order finds. Call this before the order is in the book."""
        series, efid, reference = order.series, order.efid, self.reference(order.series)
        bid, ask = self._resting.best(series, "buy"), self._resting.best(series, "sell")
        fair = best = reference.improved_by(bid.price if bid else None, ask.price if ask else None)
        if (bid and bid.efid == efid) or (ask and ask.efid == efid):
            fair = reference.improved_by(self._others(bid, efid), self._others(ask, efid))
        if fair.is_crossed:
            fair = reference
        return Arrival(best, None if fair == best else fair)

    def _others(self, best: Order | None, efid: str) -> int | None:
        """The best price of any other EFID, on the side that this order leads."""
        if best is None or best.efid != efid:
            return best.price if best else None
        queue = self._resting.books[best.series].side(best.side)
        if type(queue) is Ladder and queue.sole_efid == efid:  # as where one firm tests against itself
            return None
        for each in itertools.islice(self._resting.queue(best.series, best.side), OWN_ORDERS_PASSED + 1):
            if each.efid != efid:
                return each.price
        return None

    # Changing, which only `State` does

    def update(self, event: Referenced) -> None:
        references = self.given if event.by else self.simulated
        for series, market in event.markets.items():
            if market == NO_MARKET:
                references.pop(series, None)
            else:
                references[series] = market

    def forget_expired(self, before: int) -> None:
        self.given, self.simulated = (
            {series: market for series, market in references.items() if expiry_of(series)[1] >= before}
            for references in (self.given, self.simulated)
        )
