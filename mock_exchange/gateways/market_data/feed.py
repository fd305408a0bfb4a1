"""The market data feed: who is to be told of what, and whose turn it is.

An event only notes the series that it touched, and its trade, once for everybody. That news is handed out to
the subscriptions later, in short steps, so an order costs the same however many follow it. No message is made
until the subscriber has read all that it was sent before. The book is then compared with what that subscriber
was last shown, and the difference goes out. So a slow reader gets fewer and larger changes, the exchange
holds no backlog for it, and its book is right whenever it has caught up.

The exchange gives the feed one short turn just before each commit. What the turn makes waits in outboxes like
any report, and so is written only once the state that it describes has been committed. None of it is stored.
"""

import itertools
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from operator import methodcaller
from typing import Protocol

from mock_exchange.basics.units import MILLISECOND
from mock_exchange.engine import events
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import underlying_of
from mock_exchange.engine.state import State
from mock_exchange.gateways.market_data import books
from mock_exchange.gateways.market_data.subscription import Subscription, Untold, UntoldTrades
from mock_exchange.gateways.market_data.updates import BrokenTrade, Trade, TradingStatus

TURN = 3 * MILLISECOND  # for all subscribers together
BOOKS_A_SLICE = 1_024  # of those that one event touched
STEPS_AT_ONCE = 32  # of handing out the news, between looks at the clock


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
        self.waiting: OrderedDict[Reader, None] = OrderedDict()  # for a turn, longest first
        self._clock = clock
        self._unmarked: deque[Iterator[tuple[str, str]]] = deque()  # the rest of each large event
        self._changed = defaultdict[str, dict[str, None]](dict)  # series, by the instrument that is followed
        self._trades = UntoldTrades()
        self._handing_out: deque[Iterator[None]] = deque()

    @property
    def busy(self) -> bool:
        return self._has_news or (bool(self.waiting) and any(reader.is_ready for reader in self.waiting))

    @property
    def _has_news(self) -> bool:
        return bool(self._changed or self._handing_out or self._unmarked)  # a trade changes its series too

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
            status = TradingStatus(event.underlying, isinstance(event, events.Halted))
            self._handing_out.append(map(methodcaller("note_status", status), list(self.readers)))
        elif isinstance(event, events.DayEnded):
            self._handing_out.append(map(methodcaller("note_new_day"), list(self.readers)))
        elif isinstance(event, events.Traded):
            self._note_trade(event.seq, _trade(event, event.price), event.incoming)
        elif isinstance(event, events.BreakTold):
            stood = _trade(event.broken.trade, event.broken.old_price)
            self._note_trade(event.seq, BrokenTrade(stood, event.broken.price), event.incoming)
        self._mark_slice(books.touched(state, event))

    def take_turn(self) -> None:
        """Take one turn.

        Handing out the news takes half of it at most, so that the readers always get some.
        """
        if not (self.waiting or self._has_news):
            return
        began = self._clock()
        if self._unmarked:
            self._mark_slice(self._unmarked.popleft())
        while (self._changed or self._handing_out) and self._clock() <= began + TURN // 2:
            self._hand_out_some()

        def is_over() -> bool:
            return self._clock() > began + TURN

        for _ in range(len(self.waiting)):
            reader, _ = self.waiting.popitem(last=False)
            if not reader.is_ready or reader.take_turn(is_over):
                self.waiting[reader] = None
            if is_over() or not self.waiting:
                break

    def _note_trade(self, seq: int, trade: Trade | BrokenTrade, order: Order) -> None:
        if order.underlying in self.subscriptions or order.series in self.subscriptions:
            self._trades.add(seq, trade)

    def _mark_slice(self, touched: Iterator[tuple[str, str]]) -> None:
        some = list(itertools.islice(touched, BOOKS_A_SLICE))
        if len(some) == BOOKS_A_SLICE:
            self._unmarked.append(touched)
        subscriptions, changed = self.subscriptions, self._changed
        for underlying, series in some:
            if underlying in subscriptions:
                changed[underlying][series] = None
            if series in subscriptions:
                changed[series][series] = None

    def _hand_out_some(self) -> None:
        if not self._handing_out:
            changed, self._changed = self._changed, defaultdict(dict)
            self._handing_out.append(self._hand_out(self._trades.take(), changed))
        if len(list(itertools.islice(self._handing_out[0], STEPS_AT_ONCE))) < STEPS_AT_ONCE:
            self._handing_out.popleft()

    def _hand_out(self, trades: Iterable[Untold], changed: dict[str, dict[str, None]]) -> Iterator[None]:
        """Subscriptions may come and go between its steps."""
        for seq, trade in trades:
            series = (trade.trade if isinstance(trade, BrokenTrade) else trade).series
            yield None
            for instrument in (underlying_of(series), series):
                for subscription in list(self.subscriptions.get(instrument, ())):
                    subscription.add_trade(seq, trade)
                    yield None
        for instrument, its_series in changed.items():
            remaining = iter(its_series)
            while some := dict.fromkeys(itertools.islice(remaining, BOOKS_A_SLICE)):
                yield None
                for subscription in list(self.subscriptions.get(instrument, ())):
                    if reader := self.subscriptions.get(instrument, {}).get(subscription):
                        subscription.changed |= some
                        reader.note_news(subscription)
                    yield None


def _trade(event: events.Traded, price: int) -> Trade:
    return Trade(event.incoming.series, price, event.quantity, event.incoming.side, event.time, event.seq)
