"""Busts and adjustments: indivisible, however many, and yet done in slices.

A ruling has three stages. `Proposed` events list its breaks a slice at a time, and change nothing that anyone
can see: they only add up what the breaks would do to each position, volume and client. One `Ruled` event then
applies those sums, and from that instant every one of the trades is broken. Lastly the parties are told, with
a `BreakTold` for each trade, between other clients' messages.

A crash before `Ruled` leaves every trade standing. After it, the restart carries on telling.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Container, Iterable, Reversible, Sequence

from msgspec.structs import replace

from mock_exchange.engine.events import Break, Traded
from mock_exchange.engine.market.awaiting import AwaitingReview
from mock_exchange.engine.market.book import Print, Tape
from mock_exchange.engine.market.corrections import Corrections
from mock_exchange.engine.market.day_prices import DayPrices
from mock_exchange.engine.market.ledger import Position, Trade
from mock_exchange.engine.records.orders import Order

BUSTED = 0  # in place of a price
Standing = tuple[int, int]  # a trade's price as it now is, and its quantity


def print_of(trade: Traded, price: int) -> Print:
    return Print(trade.time, price, trade.quantity, trade.buy.efid, trade.sell.efid, trade.incoming.side)


class Proposal:
    """The breaks of a ruling that is still to be made, and their sums. A sum is what is to be taken away."""

    def __init__(self) -> None:
        self.breaks: deque[Break] = deque()
        self.orders: dict[int, Order] = {}
        self.prices: dict[int, int] = {}
        self.positions: dict[tuple[str, str], Position] = {}
        self.volumes: Counter[str] = Counter()  # by series
        self.prints: defaultdict[str, dict[Print, list[int]]] = defaultdict(dict)  # their new prices
        self.old_prices: defaultdict[str, set[int]] = defaultdict(set)
        self.adjusted_range: dict[str, tuple[int, int]] = {}  # of the new prices of today's trades
        self.fills: Counter[str] = Counter()  # these three by client
        self.contracts: Counter[str] = Counter()
        self.premium: Counter[str] = Counter()
        self.corrections = Corrections()

    def add(self, breaks: Iterable[Break], orders: Iterable[Order], day_began: int) -> None:
        self.orders |= {order.number: order for order in orders}
        for each in breaks:
            trade, price = each.trade, each.price or BUSTED
            series, contracts = trade.resting.series, 0 if price else trade.quantity
            self.breaks.append(each)
            self.prices[each.number] = price
            self.prints[series].setdefault(print_of(trade, each.old_price), []).append(price)
            self.old_prices[series].add(each.old_price)
            for order in trade.orders:
                client = order.client
                self.corrections.add(each, order)
                self.fills[client] += not price
                self.contracts[client] += contracts
                self.premium[client] += each.refund
            if each.day_began == day_began:
                self.volumes[series] += contracts
                if price:
                    low, high = self.adjusted_range.get(series, (price, price))
                    self.adjusted_range[series] = min(low, price), max(high, price)
                self._take(Position(trade.buy.efid, series, bought=contracts, paid=each.refund))
                self._take(Position(trade.sell.efid, series, sold=contracts, received=each.refund))

    def end_day(self) -> None:
        """Positions and volumes start again, so there is nothing left to take these trades out of."""
        self.positions, self.volumes, self.adjusted_range = {}, Counter(), {}

    def corrected(self, tape: Tape, latest: Sequence[Standing]) -> Tape:
        """`latest` are the series' trades that the ledger still has, newest first."""
        volume = tape.volume - self.volumes[tape.series]
        new_prices, prints = self.prints[tape.series], []
        for each in tape.prints:
            if not (prices := new_prices.get(each)):
                prints.append(each)
            elif price := prices.pop():
                prints.append(replace(each, price=price))
        return Tape(tape.series, volume, tuple(prints), self._day_prices(tape, volume, latest))

    def _day_prices(self, tape: Tape, volume: int, latest: Sequence[Standing]) -> DayPrices:
        today = []
        for price, quantity in latest:
            if volume > 0:
                today.append(price)
                volume -= quantity
        broken, prices = self.old_prices[tape.series], tape.prices
        if prices.close in broken:
            prices = replace(prices, close=latest[len(today)][0] if len(latest) > len(today) else 0)
        if not volume:
            return prices.of(today[::-1])
        prices = prices.without(broken)
        for price in self.adjusted_range.get(tape.series, ()):
            prices = prices.with_trade(price, is_first=False)
        return prices

    def _take(self, part: Position) -> None:
        so_far = self.positions.get(key := (part.efid, part.series))
        self.positions[key] = so_far.plus(part) if so_far else part


class Breaks:
    def __init__(self) -> None:
        self.prices: dict[int, int] = {}  # of every trade that has been broken, by its number
        self.awaiting = AwaitingReview()
        self.corrections = Corrections()
        self.rulings = 0  # since this state was loaded, for whoever keeps what it has worked out
        self.proposal = Proposal()
        self.untold: deque[Break] = deque()
        # By number, the orders in those trades, as their last fill or break left them. An order that has
        # ended may be nowhere else in the state.
        self.orders: dict[int, Order] = {}

    def price_of(self, number: int, traded_at: int) -> int:
        """What a trade's price is now, or `BUSTED`."""
        return self.prices.get(number, traded_at)

    def standing(self, trades: Reversible[Trade], of_series: Container[str]) -> dict[str, list[Standing]]:
        """By series and newest first, those of the trades that are not busted."""
        found = defaultdict(list)
        for trade in reversed(trades):
            if trade.series in of_series and (price := self.price_of(trade.number, trade.price)):
                found[trade.series].append((price, trade.quantity))
        return found

    def rule(self) -> Proposal:
        """Returns the sums for the rest of the state to apply. Every earlier ruling has been told."""
        ruled, self.proposal = self.proposal, Proposal()
        self.prices |= ruled.prices
        self.corrections.extend(ruled.corrections)
        self.rulings += 1
        self.untold, self.orders = ruled.breaks, ruled.orders
        return ruled

    def told(self, orders: Iterable[Order]) -> None:
        broken = self.untold.popleft()
        self.awaiting.discard(broken.trade)
        for order in orders:
            if order.filled > (broken.trade.quantity if broken.price else 0):
                self.orders[order.number] = order
            else:  # it has no other fill to be broken, and freeing them all at the end would be a pause
                del self.orders[order.number]
        if not self.untold:
            self.orders = {}
