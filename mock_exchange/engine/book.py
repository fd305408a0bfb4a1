"""One series' resting interest, in price-time priority."""

from collections import deque
from collections.abc import Iterator

from msgspec import Struct
from sortedcontainers import SortedDict

from mock_exchange.engine.orders import Order, Side

RECENT_TRADES = 20
_MATCHES_A_REPACK = 1_024


class Print(Struct, frozen=True, array_like=True, gc=False):
    time: int
    price: int
    quantity: int
    buyer: str
    seller: str
    aggressor: Side


class Ladder:
    """One side of a book. A level's rank is its price, negated for bids, so the best always sorts first."""

    def __init__(self, side: Side) -> None:
        self._sign = -1 if side == "buy" else 1
        self._levels: SortedDict[int, dict[int, Order]] = SortedDict()
        self._best_rank: int | None = None
        self._matches = 0

    def put(self, order: Order, price: int) -> None:
        """Join the back of the level, or take the place of an order with the same number."""
        rank = price * self._sign
        level = self._levels.get(rank)
        if level is None:
            level = self._levels[rank] = {}
            if self._best_rank is None or rank < self._best_rank:
                self._best_rank = rank
        level[order.number] = order

    def remove(self, order: Order, price: int) -> None:
        rank = price * self._sign
        level = self._levels[rank]
        del level[order.number]
        if not level:
            del self._levels[rank]
            if rank == self._best_rank:
                self._best_rank = next(iter(self._levels), None)

    def best_within(self, limit: int | None) -> Order | None:
        """The order that an incoming one with this limit price would meet first."""
        rank = self._best_rank
        if rank is None or (limit is not None and rank > limit * self._sign):
            return None
        self._matches += 1
        if self._matches % _MATCHES_A_REPACK == 0:  # a dict finds its first item by skipping the deleted ones
            self._levels[rank] = dict(self._levels[rank].items())
        return next(iter(self._levels[rank].values()))

    def all_within(self, limit: int | None) -> Iterator[Order]:
        for rank in self._levels.irange(maximum=None if limit is None else limit * self._sign):
            yield from self._levels[rank].values()

    def levels(self) -> Iterator[tuple[int, list[Order]]]:
        """Each price and its queue, best first."""
        for rank, level in self._levels.items():
            yield abs(rank), list(level.values())


class Book:
    def __init__(self) -> None:
        self.bids, self.asks = Ladder("buy"), Ladder("sell")
        self.side: dict[Side, Ladder] = {"buy": self.bids, "sell": self.asks}
        self.against: dict[Side, Ladder] = {"buy": self.asks, "sell": self.bids}
        self.prints: deque[Print] = deque(maxlen=RECENT_TRADES)
        self.volume = 0
        self.resting = 0
