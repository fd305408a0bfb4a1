"""One client's running totals, and what they stood at over the last five minutes.

An order or a trade only adds to the totals. The first one in each second also leaves a mark: a copy of the
totals as that second began. What a client did between two moments is then the difference of two marks, and
an idle client costs nothing. Marks are kept for each of the last few seconds, and for each step before that.
"""

from bisect import bisect_left
from collections.abc import Iterator
from operator import attrgetter, sub
from typing import NamedTuple

from msgspec import Struct, field

from mock_exchange.basics.units import LARGEST, SECOND
from mock_exchange.engine.records.orders import GOOD_TILL, Order

STEP = 5 * SECOND
STEPS_KEPT = 60
SECONDS_KEPT = 10
RATE_SECONDS = 5


class Totals(NamedTuple):
    orders: int = 0  # new orders and replaces, accepted or not; never quotes
    aggressive: int = 0  # of those orders
    traded: int = 0  # dollars of premium
    taken: int = 0  # the part of it that its own orders traded on arrival

    def minus(self, earlier: "Totals") -> "Totals":
        return Totals(*map(sub, self, earlier))


class Mark(Struct, frozen=True, array_like=True, gc=False):
    time: int
    totals: Totals


_TIME = attrgetter("time")


class Activity(Struct, gc=False):  # which also makes each assignment quicker
    """An order is aggressive if it cannot rest, trades on arrival, or repeats the one before it."""

    orders: int = 0
    aggressive: int = 0
    traded: int = 0
    taken: int = 0
    last: Order | None = None  # the latest that was accepted
    last_was_aggressive: bool = False
    last_was_rejected: bool = False  # an order has been rejected since
    marks: list[Mark] = field(default_factory=list)
    next_mark: int = 0

    @property
    def totals(self) -> Totals:
        return Totals(self.orders, self.aggressive, self.traded, self.taken)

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

    def rejected(self, aggressive: bool, now: int) -> None:
        """An order may be rejected before its terms are read, so it is also taken to be like the last."""
        if now >= self.next_mark:
            self._mark(now)
        self.orders += 1
        self.last_was_rejected = True
        self.aggressive += aggressive or self.last_was_aggressive

    def executed(self, premium: int, now: int, *, on_arrival: bool) -> None:
        if now >= self.next_mark:
            self._mark(now)
        if self.traded + premium > LARGEST:
            premium = 0  # the totals stop at what the journal can store
        self.traded += premium
        if on_arrival:
            self.taken += premium
            self.aggressive += not self.last_was_aggressive
            self.last_was_aggressive = True

    def at(self, time: int) -> Totals:
        """Exact at any of the last few whole seconds, and at any whole step of the last five minutes."""
        place = bisect_left(self.marks, time, key=_TIME)
        return self.marks[place].totals if place < len(self.marks) else self.totals

    def since(self, time: int) -> Totals:
        return self.totals.minus(self.at(time))

    def order_rate(self, now: int) -> float:
        """Over whole seconds only, so that it does not climb and fall within one."""
        end = now - now % SECOND
        return (self.at(end).orders - self.at(end - RATE_SECONDS * SECOND).orders) / RATE_SECONDS

    def last_minute(self, now: int) -> Totals:
        """To within a step."""
        return self.since(now - 60 * SECOND)

    def history(self) -> Iterator[tuple[int, int, int]]:
        """Newest first: the time of each mark, and the orders and the premium from then until the next."""
        orders_after, traded_after = self.orders, self.traded
        for mark in reversed(self.marks):
            orders, _, traded, _ = mark.totals
            yield mark.time, orders_after - orders, traded_after - traded
            orders_after, traded_after = orders, traded

    def shift(self, by: int) -> None:
        """The wall clock has stepped by so much."""
        self.marks = [Mark(mark.time + by, mark.totals) for mark in self.marks]
        self.next_mark += by

    def _mark(self, now: int) -> None:
        marks, second = self.marks, now - now % SECOND
        marks.append(Mark(second, self.totals))
        self.next_mark = second + SECOND
        aged = len(marks) - SECONDS_KEPT - 1
        if aged > 0 and marks[aged].time // STEP == marks[aged - 1].time // STEP:
            del marks[aged]
        while marks[0].time < second - (STEPS_KEPT + 1) * STEP:
            del marks[0]
