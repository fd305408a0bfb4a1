"""One series' resting interest, in price-time priority.

An options venue has a great many books, and nearly all of them hold a few quotes and nothing else. So a side
of a book starts as a plain tuple, best first, and becomes a `Ladder` only when it grows deep. Either kind can
be iterated, and `[0]` is its best. To change one, use the functions here and keep what they return.
"""

from collections.abc import Iterator

from msgspec import Struct
from sortedcontainers import SortedList

from mock_exchange.engine.records.orders import Order, Side

SHALLOW = 8  # the most that a tuple holds
RECENT_TRADES = 20
_LOOKS_A_REPACK = 1_024


def rank(order: Order) -> int:
    """Its price, negated for a bid, so that the best always sorts first."""
    price = order.price or 0
    return -price if order.side == "buy" else price


class Ladder:
    __slots__ = ("_levels", "_looks", "_ranks", "best_rank")

    def __init__(self, orders: tuple[Order, ...]) -> None:
        self._levels: dict[int, dict[int, Order]] = {}  # by rank, and then by number
        self._ranks: SortedList[int] = SortedList()
        self.best_rank = rank(orders[0])
        self._looks = 0
        for order in orders:
            self.put(order)

    def __iter__(self) -> Iterator[Order]:
        for each in self._ranks:
            yield from self._levels[each].values()

    def __getitem__(self, zero: int) -> Order:
        self._looks += 1
        if not self._looks % _LOOKS_A_REPACK:  # a dict finds its first item by skipping the deleted ones
            self._repack()
        return next(iter(self._levels[self.best_rank].values()))

    def put(self, order: Order) -> None:
        """Join the back of the level, or take the place of an order with the same number."""
        price = order.price or 0
        at = -price if order.side == "buy" else price  # `rank`, without the call
        level = self._levels.get(at)
        if level is None:
            level = self._levels[at] = {}
            self._ranks.add(at)
            self.best_rank = min(at, self.best_rank)
        level[order.number] = order

    def remove(self, order: Order) -> bool:
        """Returns whether anything is left."""
        at = rank(order)
        level = self._levels.get(at)
        if level and level.pop(order.number, None) and not level:
            del self._levels[at]
            self._ranks.remove(at)
            if at == self.best_rank and self._levels:
                self.best_rank = self._ranks[0]
        return bool(self._levels)

    def _repack(self) -> None:
        level = self._levels[self.best_rank]
        if level.__sizeof__() > 128 * len(level):  # mostly gaps, so the copy is paid for by the deletions
            self._levels[self.best_rank] = dict(level.items())


Queue = tuple[Order, ...] | Ladder


def with_order(queue: Queue, order: Order) -> Queue:
    """Behind everything at its price or better."""
    if not isinstance(queue, tuple):
        queue.put(order)
        return queue
    if not queue:
        return (order,)
    place, at = len(queue), rank(order)
    while place and rank(queue[place - 1]) > at:
        place -= 1
    queue = (*queue[:place], order, *queue[place:])
    return Ladder(queue) if len(queue) > SHALLOW else queue


def without_order(queue: Queue, order: Order) -> Queue:
    """It need not be there."""
    if not isinstance(queue, tuple):
        return queue if queue.remove(order) else ()
    number = order.number
    return tuple([each for each in queue if each.number != number])


def with_order_restated(queue: Queue, order: Order) -> Queue:
    """In the place of the order that has its number and its price."""
    if not isinstance(queue, tuple):
        queue.put(order)
        return queue
    number = order.number
    return tuple([order if each.number == number else each for each in queue])


class Book(Struct, gc=False):
    series: str  # every order in the series can share these strings
    underlying: str
    expires: int
    bids: Queue = ()
    asks: Queue = ()

    def side(self, side: Side) -> Queue:
        return self.bids if side == "buy" else self.asks

    def set_side(self, side: Side, queue: Queue) -> None:
        if side == "buy":
            self.bids = queue
        else:
            self.asks = queue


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

    def with_print(self, trade: Print) -> "Tape":
        return Tape(self.series, self.volume + trade.quantity, (*self.prints[1 - RECENT_TRADES :], trade))
