"""One session's requests for market data and for the listed series. They end with the session."""

import itertools
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Iterator
from typing import Protocol

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.records.terms import Denied, SeriesFilter, check_id
from mock_exchange.engine.state import State
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.market_data.feed import Feed
from mock_exchange.gateways.market_data.subscription import Steps, Subscription
from mock_exchange.gateways.market_data.updates import ListedSeries, Request, TradingStatus, Update

MAX_INSTRUMENTS = 10_000  # series and underlyings, over all of a session's requests in force
MAX_SUBSCRIPTIONS_TO_ONE = 8  # series or underlying
STEPS_A_TURN = 256
SERIES_A_MESSAGE = 100


class Outlet(Protocol):
    @property
    def is_clear(self) -> bool: ...

    def fail(self, error: Exception) -> None: ...


class Subscriber:
    """Where a method raises `Denied`, nothing has changed."""

    def __init__(
        self, feed: Feed, state: State, outlet: Outlet, send: Callable[[Request, Update], None]
    ) -> None:
        self._feed = feed
        self._state = state
        self._outlet = outlet
        self._send = send
        self._in_force: dict[
            str, Subscription
        ] = {}  # by id: subscriptions, and requests still being answered
        self._instruments = 0
        self._subscribed = Counter[str]()
        self._queue: OrderedDict[Subscription, Steps] = OrderedDict()
        self._statuses: deque[tuple[Request, TradingStatus]] = deque()

    def subscribe(self, request: Request) -> None:
        for series in request.series:
            admission.check_series(self._state, series)
        subscription = self._admit(request)
        if request.updates:
            self._subscribed.update(subscription.instruments)
            self._feed.add(subscription, self)
        self._enqueue(subscription, subscription.snapshots())

    def unsubscribe(self, request_id: str) -> None:
        if request_id not in self._in_force:
            raise Denied("unknown-subscription", f"this session has no subscription {excerpt(request_id)}")
        self._end(self._in_force[request_id])

    def list_series(self, request_id: str, wanted: SeriesFilter, a_message: int = SERIES_A_MESSAGE) -> None:
        underlyings = () if wanted.underlying is None else (wanted.underlying,)
        request = Request(request_id, underlyings=underlyings, updates=False)
        self._enqueue(self._admit(request), self._listed(wanted, a_message))

    def close(self) -> None:
        for subscription in list(self._in_force.values()):
            self._end(subscription)
        self._statuses.clear()
        self._send = lambda request, update: None  # lets go of the session, which holds this in turn
        self._feed.readers.pop(self, None)
        self._feed.waiting.pop(self, None)

    # From the feed

    @property
    def is_ready(self) -> bool:
        return self._outlet.is_clear

    def note_news(self, subscription: Subscription) -> None:
        if subscription not in self._queue:
            self._enqueue(subscription, subscription.increments())

    def note_new_day(self) -> None:
        for subscription in self._in_force.values():
            subscription.begin_day()
            if subscription.has_news:
                self.note_news(subscription)

    def note_status(self, status: TradingStatus) -> None:
        """It goes ahead of any prices, and only once for all the subscriptions to them."""
        concerned = [
            each.request
            for each in self._in_force.values()
            if each.request.updates and status.underlying in each.roots
        ]
        for_prices = [request for request in concerned if not request.status_only]
        for request in for_prices[:1] + [request for request in concerned if request.status_only]:
            self._statuses.append((request, status))
            self._feed.waiting[self] = None

    def take_turn(self, is_over: Callable[[], bool]) -> bool:
        try:
            for _ in range(STEPS_A_TURN):
                if self._statuses:
                    self._send(*self._statuses.popleft())
                elif self._queue:
                    self._step()
                if not (self._statuses or self._queue) or is_over():
                    break
        except Exception as error:  # it ends this connection, and no other's turn
            self.close()
            self._outlet.fail(error)
        return bool(self._statuses or self._queue)

    def _step(self) -> None:
        subscription, steps = next(iter(self._queue.items()))
        for update in steps:
            if update is not None:
                self._send(subscription.request, update)
            return
        del self._queue[subscription]
        if not subscription.request.updates:
            self._end(subscription)
        elif subscription.has_news:
            self.note_news(subscription)

    def _admit(self, request: Request) -> Subscription:
        check_id(request.id)
        if request.id in self._in_force:
            raise Denied("duplicate-id", f"the request {excerpt(request.id)} is still in force")
        for underlying in request.underlyings:
            admission.check_underlying(self._state, underlying)
        subscription = Subscription(self._state, request)
        if self._instruments + _weight(subscription) > MAX_INSTRUMENTS:
            raise _too_many(
                f"a session may follow {MAX_INSTRUMENTS:,} instruments; ask for whole underlyings"
            )
        for instrument in subscription.instruments if request.updates else ():
            if self._subscribed[instrument] >= MAX_SUBSCRIPTIONS_TO_ONE:
                raise _too_many(f"this session has {MAX_SUBSCRIPTIONS_TO_ONE} subscriptions to {instrument}")
        self._in_force[request.id] = subscription
        self._instruments += _weight(subscription)
        return subscription

    def _end(self, subscription: Subscription) -> None:
        del self._in_force[subscription.request.id]
        self._queue.pop(subscription, None)
        self._instruments -= _weight(subscription)
        if subscription.request.updates:
            for instrument in subscription.instruments:
                self._subscribed[instrument] -= 1
                if not self._subscribed[instrument]:
                    del self._subscribed[instrument]
            self._feed.remove(subscription)

    def _enqueue(self, subscription: Subscription, steps: Steps) -> None:
        self._queue[subscription] = steps
        self._feed.waiting[self] = None

    def _listed(self, wanted: SeriesFilter, a_message: int) -> Iterator[ListedSeries]:
        total, listed = self._state.listings.count(wanted), self._state.listings.series(wanted)
        for before in range(0, total or 1, a_message):
            yield ListedSeries(list(itertools.islice(listed, a_message)), total, before + a_message >= total)


def _weight(subscription: Subscription) -> int:
    return len(subscription.instruments) or 1


def _too_many(sentence: str) -> Denied:
    return Denied("too-many-subscriptions", sentence)
