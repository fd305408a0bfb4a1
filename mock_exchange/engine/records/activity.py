"""One client's running totals, and what they stood at over the last five minutes.

An order or a trade only adds to the totals. The first one in each second also leaves a mark: a copy of the
totals as that second began. What a client did between two moments is then the difference of two marks, and
an idle client costs nothing. Marks are kept for each of the last few seconds, and for each step before that.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from operator import add, attrgetter, sub
from typing import NamedTuple

from msgspec import Struct, field

from mock_exchange.basics.units import LARGEST, SECOND
from mock_exchange.engine.records.orders import GOOD_TILL, Order

STEP = 5 * SECOND
STEPS_KEPT = 60
SECONDS_KEPT = 10
RATE_SECONDS = 5


class Cost(NamedTuple):
    """What some trades cost one party."""

    trades: int = 0
    turnover: int = 0  # dollars of premium, paid and received alike
    priced: int = 0  # those of the trades that had a market to judge them by
    given_away: float = 0.0  # dollars that the priced trades lost against the midpoint at the time

    @property
    def loss(self) -> int | None:
        """In whole dollars. None if it traded, and there was no market to judge by."""
        return round(self.given_away) if self.priced or not self.trades else None

    def plus(self, other: "Cost") -> "Cost":
        return _storable(Cost(*map(add, self, other)))

    def minus(self, other: "Cost") -> "Cost":
        return _storable(Cost(*map(sub, self, other)))

    @classmethod
    def of(cls, trades: Iterable[tuple[int, float | None]]) -> "Cost":
        """From each trade's premium, and what it gave away."""
        listed = list(trades)
        priced = [given_away for _, given_away in listed if given_away is not None]
        return _storable(cls(len(listed), sum(each for each, _ in listed), len(priced), sum(priced, 0.0)))


NO_COST = Cost()


def _storable(cost: Cost) -> Cost:
    return cost._replace(turnover=max(-LARGEST, min(cost.turnover, LARGEST)))


class Totals(NamedTuple):
    """Snapshots store these by position, so new fields go last."""

    orders: int = 0  # new orders and replaces, accepted or not; never quotes
    aggressive: int = 0  # of those orders
    traded: int = 0  # dollars of premium
    taken: int = 0  # the part of it that its own orders traded on arrival
    refused: int = 0  # of the aggressive orders
    unread: int = 0  # orders that were rejected before their terms were read
    trades: int = 0
    priced: int = 0
    given_away: float = 0.0

    @property
    def cost(self) -> Cost:
        return Cost(self.trades, self.traded, self.priced, self.given_away)

    def minus(self, earlier: "Totals") -> "Totals":
        return Totals(*map(sub, self, earlier))


class Mark(Struct, frozen=True, array_like=True, gc=False):
    time: int  # a whole second
    totals: Totals
    delay: int = 0  # from then until the order or trade that left the mark


_TIME = attrgetter("time")
_terms = attrgetter("price", "quantity", "series", "side")


class Activity(Struct, gc=False):  # which also makes each assignment quicker
    """An order is aggressive if it cannot rest, trades on arrival, or repeats the one before it."""

    orders: int = 0
    aggressive: int = 0
    traded: int = 0
    taken: int = 0
    last: Order | None = None  # the latest that was accepted
    last_was_aggressive: bool = False
    last_was_rejected: bool = False  # an order has been rejected since `last`
    marks: list[Mark] = field(default_factory=list)
    next_mark: int = 0
    refused: int = 0
    unread: int = 0
    trades: int = 0
    priced: int = 0
    given_away: float = 0.0
    last_refused: Order | None = None
    last_losing: Order | None = None  # the latest order or quote to trade at a loss

    @property
    def totals(self) -> Totals:
        counts = self.orders, self.aggressive, self.traded, self.taken, self.refused, self.unread
        return Totals(*counts, self.trades, self.priced, self.given_away)

    @property
    def cost(self) -> Cost:
        return Cost(self.trades, self.traded, self.priced, self.given_away)

    def entered(self, order: Order, now: int) -> None:
        if now >= self.next_mark:
            self._mark(now)
        last, price = self.last, order.price
        self.last, self.last_was_rejected = order, False
        self.orders += 1
        if (
            price is None
            or order.tif in ("ioc", "fok")  # `is_immediate`, without the call
            or (
                last is not None
                and price == last.price
                and order.quantity == last.quantity
                and order.series == last.series
                and order.side == last.side
                and order.tif not in GOOD_TILL
            )
        ):
            self.aggressive += 1
            self.last_was_aggressive = True
        else:
            self.last_was_aggressive = False

    def rejected(self, order: Order | None, marketable: bool, now: int) -> None:
        """`order` is None if its terms were never read."""
        if now >= self.next_mark:
            self._mark(now)
        before = self.last_refused if self.last_was_rejected else self.last
        self.orders += 1
        self.last_was_rejected = True
        if order is None:
            self.unread += 1
            return
        self.last_refused = order
        if marketable or (before and order.tif not in GOOD_TILL and _terms(order) == _terms(before)):
            self.aggressive += 1
            self.refused += 1

    def executed(
        self, order: Order, premium: int, given_away: float | None, now: int, *, on_arrival: bool
    ) -> None:
        if now >= self.next_mark:
            self._mark(now)
        self.trades += 1
        if given_away is not None:
            self.priced += 1
            self.given_away += given_away
            if given_away > 0:
                self.last_losing = order
        if self.traded + premium > LARGEST:
            premium = 0  # the totals stop at what the journal can store
        self.traded += premium
        if on_arrival:
            self.taken += premium
            self.aggressive += not self.last_was_aggressive
            self.last_was_aggressive = True

    def at(self, time: int) -> Totals:
        """The totals at a time.

        They are exact at the last few whole seconds, and at each whole step before.
        """
        place = bisect_left(self.marks, time, key=_TIME)
        return self.marks[place].totals if place < len(self.marks) else self.totals

    def marks_from(self, time: int) -> list[tuple[Mark, Totals]]:
        """Each mark at or after this time, with what the client did from it until the next."""
        marks = self.marks[bisect_left(self.marks, time, key=_TIME) :]
        afters = [*(mark.totals for mark in marks[1:]), self.totals]
        return [(mark, after.minus(mark.totals)) for mark, after in zip(marks, afters, strict=False)]

    def since(self, time: int) -> Totals:
        return self.totals.minus(self.at(time))

    def order_rate(self, now: int) -> float:
        """Over whole seconds only, so that it does not climb and fall within one."""
        end = now - now % SECOND
        return (self.at(end).orders - self.at(end - RATE_SECONDS * SECOND).orders) / RATE_SECONDS

    def last_minute(self, now: int) -> Totals:
        """What it did in the last minute, to within a step."""
        return self.since(now - 60 * SECOND)

    def history(self) -> Iterator[tuple[int, int, int]]:
        """Newest first: the time of each mark, and the orders and the premium from then until the next."""
        orders_after, traded_after = self.orders, self.traded
        for mark in reversed(self.marks):
            orders, traded = mark.totals.orders, mark.totals.traded
            yield mark.time, orders_after - orders, traded_after - traded
            orders_after, traded_after = orders, traded

    def shift(self, by: int) -> None:
        """The wall clock has stepped by so much."""
        self.marks = [Mark(mark.time + by, mark.totals, mark.delay) for mark in self.marks]
        self.next_mark += by

    def _mark(self, now: int) -> None:
        marks, second = self.marks, now - now % SECOND
        marks.append(Mark(second, self.totals, now - second))
        self.next_mark = second + SECOND
        aged = len(marks) - SECONDS_KEPT - 1
        if aged > 0 and marks[aged].time // STEP == marks[aged - 1].time // STEP:
            del marks[aged]
        while marks[0].time < second - (STEPS_KEPT + 1) * STEP:
            del marks[0]
