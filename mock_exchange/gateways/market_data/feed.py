"""The market data feed: who is to be told of what, and whose turn it is.

An event only marks the series that it touched, in each subscription that covers them. No message is made
until the subscriber has read all that it was sent before. The book is then compared with what that subscriber
was last shown, and the difference goes out. So a slow reader gets fewer and larger changes, the exchange
holds no backlog for it, and its book is right whenever it has caught up.

The exchange gives the feed one short turn just before each commit. What the turn makes waits in outboxes like
any report, and so is written only once the state that it describes has been committed. None of it is stored.
"""

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Protocol

from mock_exchange.basics.units import MILLISECOND
from mock_exchange.engine import events
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.state import State
from mock_exchange.gateways.market_data import books
from mock_exchange.gateways.market_data.subscription import Subscription
from mock_exchange.gateways.market_data.updates import BrokenTrade, Trade, TradingStatus

TURN = 3 * MILLISECOND  # for all subscribers together
BOOKS_A_SLICE = 1_024  # of those that one event touched


class Reader(Protocol):
    """The feed's view of a subscriber."""

    @property
    def is_ready(self) -> bool: ...

    def note_news(self, subscription: Subscription) -> None: ...

    def note_status(self, status: TradingStatus) -> None: ...

    def note_new_day(self) -> None: ...

    def take_turn(self, is_over: Callable[[], bool]) -> bool:
        """Returns whether it has more to do."""


class Feed:
    def __init__(self, clock: Callable[[], int]) -> None:
        # By series or underlying. Dicts, not sets, so that the same input gives the same output.
        self.subscriptions: dict[str, dict[Subscription, Reader]] = {}
        self.readers: dict[Reader, None] = {}
        self.waiting: dict[Reader, None] = {}  # for a turn, longest first
        self._clock = clock
        self._unmarked: deque[Iterator[tuple[str, str]]] = deque()  # the rest of each large event

    @property
    def busy(self) -> bool:
        return bool(self._unmarked) or any(reader.is_ready for reader in self.waiting)

    def add(self, subscription: Subscription, reader: Reader) -> None:
        self.readers[reader] = None
        for instrument in subscription.instruments:
            self.subscriptions.setdefault(instrument, {})[subscription] = reader

    def remove(self, subscription: Subscription) -> None:
        for instrument in subscription.instruments:
            del self.subscriptions[instrument][subscription]
            if not self.subscriptions[instrument]:
                del self.subscriptions[instrument]

    def note(self, state: State, event: events.AnyEvent) -> None:
        """Need be called only while there are subscriptions."""
        if isinstance(event, events.Halted | events.Resumed):
            for reader in self.readers:
                reader.note_status(TradingStatus(event.underlying, isinstance(event, events.Halted)))
        elif isinstance(event, events.DayEnded):
            for reader in self.readers:
                reader.note_new_day()
        elif isinstance(event, events.Traded):
            self._note_trade(event.seq, _trade(event, event.price), event.incoming)
        elif isinstance(event, events.BreakTold):
            stood = _trade(event.broken.trade, event.broken.old_price)
            self._note_trade(event.seq, BrokenTrade(stood, event.broken.price), event.incoming)
        self._mark_slice(books.touched(state, event))

    def take_turn(self) -> None:
        if not (self.waiting or self._unmarked):
            return
        ends = self._clock() + TURN

        def is_over() -> bool:
            return self._clock() > ends

        if self._unmarked:
            self._mark_slice(self._unmarked.popleft())
        for reader in [reader for reader in self.waiting if reader.is_ready]:
            del self.waiting[reader]
            if reader.take_turn(is_over):
                self.waiting[reader] = None
            if is_over():
                break

    def _note_trade(self, seq: int, trade: Trade | BrokenTrade, order: Order) -> None:
        for instrument in (order.underlying, order.series):
            for subscription in self.subscriptions.get(instrument, ()):
                if subscription.request.trades:
                    subscription.add_trade(seq, trade)

    def _mark_slice(self, touched: Iterator[tuple[str, str]]) -> None:
        some = list(itertools.islice(touched, BOOKS_A_SLICE))
        if len(some) == BOOKS_A_SLICE:
            self._unmarked.append(touched)
        subscriptions, changed = self.subscriptions, defaultdict[str, dict[str, None]](dict)
        for underlying, series in some:
            if underlying in subscriptions:
                changed[underlying][series] = None
            if series in subscriptions:
                changed[series][series] = None
        for instrument, its_series in changed.items():
            for subscription, reader in subscriptions[instrument].items():
                subscription.changed |= its_series
                reader.note_news(subscription)


def _trade(event: events.Traded, price: int) -> Trade:
    return Trade(event.incoming.series, price, event.quantity, event.incoming.side, event.time, event.seq)
