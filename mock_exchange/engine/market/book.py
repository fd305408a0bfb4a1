"""One series' resting interest, in price-time priority.

An options venue has a great many books, and nearly all of them hold a few quotes and nothing else. So a side
of a book takes the smallest form that will do: an order by itself, a plain tuple with the best first, or once
it has grown deep, a `Ladder`. To look at one or change it, use the functions here, and keep what they return.
"""

from bisect import insort_left, insort_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import attrgetter
from typing import Literal, final

from msgspec import Struct
from sortedcontainers import SortedList

from mock_exchange.engine.market.day_prices import NO_PRICES, DayPrices
from mock_exchange.engine.records.orders import Order, Side
from mock_exchange.engine.records.terms import expiry_of

SHALLOW = 32  # the most orders that a side holds as a tuple, before it becomes a Ladder
RECENT_TRADES = 20
_LOOKS_A_REPACK = 1_024
_PRICE, _QUANTITY, _FILLED, _IS_QUOTE = map(attrgetter, ("price", "quantity", "filled", "is_quote"))


def rank(order: Order) -> int:
    """Its price, negated for a bid, so that the best always sorts first."""
    price = order.price or 0
    return -price if order.side == "buy" else price


def open_in(orders: Sequence[Order]) -> int:
    return sum(map(_QUANTITY, orders)) - sum(map(_FILLED, orders))


@final
class Ladder:
    """A deep side. Its best order, the size at a price and a client's quote are found without a search."""

    __slots__ = ("_levels", "_looks", "_quotes", "_ranks", "_sizes", "best_rank", "sole_efid")

    def __init__(self, orders: Sequence[Order]) -> None:
        self._levels: dict[int, dict[int, Order]] = {}  # by rank, and then by number
        self._sizes: dict[int, int] = {}  # open contracts, by rank
        self._quotes: dict[tuple[str, str], Order] = {}  # by client and EFID
        self._ranks: SortedList[int] = SortedList()
        self.best_rank = rank(orders[0])
        self.sole_efid: str | None = orders[0].efid  # until another has had an order here
        self._looks = 0
        for order in orders:
            self.put(order)

    def __iter__(self) -> Iterator[Order]:
        return chain.from_iterable(map(dict.values, map(self._levels.__getitem__, self._ranks)))

    def __getitem__(self, zero: Literal[0]) -> Order:
        self._looks += 1
        if not self._looks % _LOOKS_A_REPACK:  # a dict finds its first item by skipping the deleted ones
            self._repack()
        return next(iter(self._levels[self.best_rank].values()))

    def depth(self) -> Iterator[tuple[int, int]]:
        return ((abs(at), self._sizes[at]) for at in self._ranks)

    def quote_of(self, client: str, efid: str) -> Order | None:
        return self._quotes.get((client, efid))

    def in_steps(self) -> Iterator[Order | None]:
        """Every order, for a reader who lets the ladder change meanwhile. None is for one that has gone."""
        levels = self._levels
        for at in list(levels):
            for number in list(levels.get(at, [0])):
                yield levels[at].get(number) if at in levels else None

    def put(self, order: Order) -> None:
        """Add an order at the back of its price level."""
        price = order.price or 0
        at = -price if order.side == "buy" else price  # `rank`, without the call
        if level := self._levels.get(at):
            level[order.number] = order
            self._sizes[at] += order.quantity - order.filled
        else:
            self._levels[at], self._sizes[at] = {order.number: order}, order.quantity - order.filled
            self._ranks.add(at)
            self.best_rank = min(at, self.best_rank)
        if order.is_quote:
            self._quotes[order.client, order.efid] = order
        if order.efid != self.sole_efid:
            self.sole_efid = None

    def restate(self, order: Order) -> None:
        """Replace the order that has the same number, keeping its place."""
        at = rank(order)
        self._sizes[at] -= self._levels[at][order.number].open
        self.put(order)

    def remove(self, order: Order) -> bool:
        """Remove the order, if it is there. Returns whether any order is left."""
        at = rank(order)
        level = self._levels.get(at)
        if level and (old := level.pop(order.number, None)):
            if old.is_quote and self._quotes[old.client, old.efid] is old:
                del self._quotes[old.client, old.efid]
            if level:
                self._sizes[at] -= old.quantity - old.filled
            else:
                del self._levels[at], self._sizes[at]
                self._ranks.remove(at)
                if at == self.best_rank and self._levels:
                    self.best_rank = self._ranks[0]
        return bool(self._levels)

    def remove_run(self, run: list[Order]) -> bool:
        """Remove orders that stand one behind another.

        For a long run it is ten times as quick as `remove`.
        """
        for quote in filter(_IS_QUOTE, run):
            del self._quotes[quote.client, quote.efid]
        first_rank, last_rank = rank(run[0]), rank(run[-1])
        emptied = list(self._ranks.irange(first_rank, last_rank, inclusive=(False, False)))
        ends = {first_rank: run, last_rank: reversed(run)}  # only these two levels can keep anything
        for at, orders in ends.items():
            level, (_, part) = self._levels[at], next(groupby(orders, _PRICE))
            leaving = list(part)
            if len(leaving) == len(level):
                emptied.append(at)
            else:
                self._sizes[at] -= open_in([level.pop(order.number) for order in leaving])
        for at in emptied:
            del self._levels[at], self._sizes[at]
        if 8 * len(emptied) > len(self._levels):
            self._ranks = SortedList(self._levels)
        else:
            for at in emptied:
                self._ranks.remove(at)
        self.best_rank = self._ranks[0] if self._levels else 0
        return bool(self._levels)

    def _repack(self) -> None:
        level = self._levels[self.best_rank]
        if level.__sizeof__() > 128 * len(level):  # mostly gaps, so the copy is paid for by the deletions
            self._levels[self.best_rank] = dict(level.items())


Queue = Order | tuple[Order, ...] | Ladder  # false if it is empty


def in_turn(queue: Queue) -> Iterable[Order]:
    return (queue,) if type(queue) is Order else queue


def first(queue: Queue) -> Order:
    return queue if type(queue) is Order else queue[0]


def depth_of(orders: Iterable[Order]) -> Iterator[tuple[int, int]]:
    """Each price and the size at it, for orders that are in turn."""
    if type(orders) is Ladder:
        return orders.depth()
    return ((price, open_in(list(level))) for price, level in groupby(orders, _PRICE))


def quote_in(queue: Queue, client: str, efid: str) -> Order | None:
    if type(queue) is Ladder:
        return queue.quote_of(client, efid)
    for each in (queue,) if type(queue) is Order else queue:
        if each.client == client and each.is_quote and each.efid == efid:
            return each
    return None


def with_order(queue: Queue, order: Order, leaving: Order | None = None) -> Queue:
    """The queue with an order added behind everything at its price or better, and without `leaving`."""
    if type(queue) is Ladder:
        queue.put(order)
        if leaving:
            queue.remove(leaving)
        return queue
    if not queue or queue is leaving:
        return order
    orders = [queue] if type(queue) is Order else list(queue)
    if leaving:
        orders.remove(leaving)
    if order.side == "sell":
        insort_right(orders, order, key=_PRICE)
    else:  # bids fall in price
        orders.reverse()
        insort_left(orders, order, key=_PRICE)
        orders.reverse()
    return Ladder(orders) if len(orders) > SHALLOW else tuple(orders)


def without_order(queue: Queue, order: Order) -> Queue:
    """The queue without this order, which need not be in it."""
    number = order.number
    if type(queue) is Order:
        return () if queue.number == number else queue
    if type(queue) is Ladder:
        return queue if queue.remove(order) else ()
    if len(queue) > 2 and queue[0].number == number:  # as after a trade
        return queue[1:]
    left = [each for each in queue if each.number != number]
    return left[0] if len(left) == 1 else tuple(left)


def with_order_restated(queue: Queue, order: Order) -> Queue:
    """The queue with this order in place of the one that has its number and its price."""
    if type(queue) is Ladder:
        queue.restate(order)
        return queue
    if type(queue) is Order:
        return order
    number = order.number
    if queue and queue[0].number == number:  # as after a trade
        return (order, *queue[1:])
    return tuple([order if each.number == number else each for each in queue])


class Book(Struct, gc=False):
    series: str  # every order in the series can share these strings
    underlying: str
    expires: int
    bids: Queue = ()
    asks: Queue = ()
    is_open: bool = False  # whether it is the one that `Resting` has for its series

    def side(self, side: Side) -> Queue:
        return self.bids if side == "buy" else self.asks

    def set_side(self, side: Side, queue: Queue) -> None:
        if side == "buy":
            self.bids = queue
        else:
            self.asks = queue


def empty_book(symbol: str) -> Book:
    """For a symbol that is known to be well formed."""
    return Book(symbol, *expiry_of(symbol))


class Located(list[str]):
    """Symbols that come with their books, for one event. The journal sees only a list of symbols."""

    __slots__ = ("books",)
    books: Sequence[Book]  # for a series that has none, an empty one that is not open


class Print(Struct, frozen=True, array_like=True, gc=False):
    time: int
    price: int
    quantity: int
    buyer: str
    seller: str
    aggressor: Side


class Tape(Struct, frozen=True, array_like=True, gc=False):
    series: str
    volume: int = 0  # today's
    prints: tuple[Print, ...] = ()  # the latest
    prices: DayPrices = NO_PRICES

    def with_print(self, trade: Print) -> "Tape":
        prints, prices = (
            (*self.prints[1 - RECENT_TRADES :], trade),
            self.prices.with_trade(trade.price, not self.volume),
        )
        return Tape(self.series, self.volume + trade.quantity, prints, prices)

    def on_the_next_day(self) -> "Tape":
        return Tape(self.series, 0, self.prints, DayPrices(close=self.prints[-1].price if self.prints else 0))
