"""Price protections: C2 Rule 6.14, now Rule 5.34, with the amounts of Cboe's BOE specification.

They judge by the national best as an order arrives. docs/protections.md says which readings are ours.
"""

from bisect import bisect_left
from operator import itemgetter

from msgspec.structs import replace

from mock_exchange.basics.units import dollars
from mock_exchange.engine.records.orders import OPPOSITE, Order, keeps_place
from mock_exchange.engine.records.prices import Market
from mock_exchange.engine.records.terms import MAX_PRICE, read_series
from mock_exchange.engine.trading.check import Check, Pending, Rows
from mock_exchange.engine.trading.matching import Collar

# All in cents. A row is the highest price that it is for, and the amount.
FAT_FINGER = ((199, 50), (500, 75), (1_000, 100), (2_000, 150), (5_000, 200), (10_000, 300))
FAT_FINGER_PERCENT = 4  # above the last row
QUOTE_PERCENT, QUOTE_LEAST, QUOTE_MOST = 5, 5, 100
DRILL_THROUGH = ((500, 10), (2_000, 20), (5_000, 30), (10_000, 40), (MAX_PRICE, 50))
WIDTH_LEAST, WIDTH_MOST = 500, 1_000
NO_BID_OFFER = 50  # the highest offer at which a market sell may rest
LOWEST_PRICE = 1

_RIGHT, _STRIKE = -9, slice(-8, None)  # in an OSI symbol, whose strike is in tenths of a cent
_FAR_SIDE = {"buy": ("above", "offer"), "sell": ("below", "bid")}


class PriceProtection(Check):
    @property
    def is_on(self) -> bool:
        return self.account.client.price_protection

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        price = order.price
        if price is None:
            return _market_order_refusal(order, self._market(order, pending))
        if replacing and keeps_place(replacing, order):  # making it smaller adds no risk
            return None
        if order.side == "buy" and _is_put_at_its_strike(order.series, price):
            strike = read_series(order.series).strike_dollars
            return f"put-check: a bid of {dollars(price)} for a put is not below its strike of {strike}"
        if self._is_near(order, price, QUOTE_LEAST):
            return None
        return _fat_finger(order, price, self._market(order, pending))

    def passes(self, rows: Rows) -> bool:
        """No row reaches our own book, so only a strike or a reference can refuse one."""
        series, bids, asks = rows.message.series, rows.message.bids, rows.message.asks
        lowest_strike = int(min(map(itemgetter(_STRIKE), series)))
        if 10 * max(bids) >= lowest_strike and any(map(_is_put_at_its_strike, series, bids)):
            return False
        for references in filter(None, (self.state.national.given, self.state.national.simulated)):
            for market, bid, ask in zip(map(references.get, series), bids, asks, strict=True):
                if market is not None and (bid > (market.ask or bid) or 0 < ask < (market.bid or 0)):
                    return False
        return True

    def on_arrival(self, order: Order) -> tuple[Order, Collar | None]:
        """For an order that has been admitted: what it is to be entered as, and how far it may trade."""
        if order.price is not None and self._is_near(order, order.price, DRILL_THROUGH[0][1]):
            return order, None
        market = self._market(order, Pending())
        if order.price is None and order.side == "sell" and market.bid is None:
            return replace(order, price=LOWEST_PRICE), None
        return order, _collar(order, market)

    def _is_near(self, order: Order, price: int, amount: int) -> bool:
        """A quick look, which settles nearly every order: it is at most so far through any other price."""
        resting = self.state.resting.best(order.series, OPPOSITE[order.side])
        reference = self.state.national.reference(order.series)
        if order.side == "buy":
            price -= amount
            return price <= (reference.ask or price) and (resting is None or price <= (resting.price or 0))
        price += amount
        return price >= (reference.bid or 0) and (resting is None or price >= (resting.price or 0))

    def _market(self, order: Order, pending: Pending) -> Market:
        return self.state.national.to_judge_by(order.series, pending.leaving)


def _is_put_at_its_strike(series: str, bid: int) -> bool:
    return series[_RIGHT] == "P" and 10 * bid >= int(series[_STRIKE])


def _row(table: tuple[tuple[int, int], ...], price: int) -> int:
    return table[bisect_left(table, price, key=itemgetter(0))][1]


def _fat_finger(order: Order, price: int, market: Market) -> str | None:
    far = market.ask if order.side == "buy" else market.bid
    if far is None:
        return None
    if order.is_quote:
        allowed = min(max(far * QUOTE_PERCENT // 100, QUOTE_LEAST), QUOTE_MOST)
    else:
        allowed = _row(FAT_FINGER, price) if price <= FAT_FINGER[-1][0] else price * FAT_FINGER_PERCENT // 100
    if (price - far if order.side == "buy" else far - price) <= allowed:
        return None
    way, side = _FAR_SIDE[order.side]
    return f"fat-finger: {dollars(price)} is over {dollars(allowed)} {way} the {side} of {dollars(far)}"


def _market_order_refusal(order: Order, market: Market) -> str | None:
    bid, ask = market.bid, market.ask
    if order.side == "sell" and bid is None:
        if ask is not None and ask <= NO_BID_OFFER:
            return None
        return f"no-bid: a market sell needs a bid, or an offer of {dollars(NO_BID_OFFER)} or less: {market}"
    if ask is None:
        return "no-bid: a market buy needs an offer, and there is none" if order.side == "buy" else None
    widest = min(max(((bid or 0) + ask) // 2, WIDTH_LEAST), WIDTH_MOST)
    if ask - (bid or 0) > widest:
        return f"market-width: the spread is over {dollars(widest)}: {market}"
    return None


def _collar(order: Order, market: Market) -> Collar | None:
    """How far the order may trade, or None if its own limit is at least as tight."""
    is_buy = order.side == "buy"
    far = market.ask if is_buy else market.bid
    if far is None:
        return None
    amount = _row(DRILL_THROUGH, far)
    price = far + amount if is_buy else max(far - amount, LOWEST_PRICE)
    if is_buy and order.price is None and _is_put_at_its_strike(order.series, price):
        series = read_series(order.series)
        return Collar(
            (series.strike - 1) // 10,
            f"put-check: the rest would pay the put's strike of {series.strike_dollars} or more",
        )
    if order.price is not None and (order.price <= price if is_buy else order.price >= price):
        return None
    way, side = _FAR_SIDE[order.side]
    return Collar(
        price,
        f"drill-through: the rest would trade over {dollars(amount)} {way} the {side} of {dollars(far)}",
    )
