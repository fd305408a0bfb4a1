"""Running the exchange on asyncio's loop and a real clock."""

import asyncio

from mock_exchange.basics.units import SECOND
from mock_exchange.exchange import Exchange
from mock_exchange.server.collector import Collector


class Driver:
    """Flushes once after each round of input, so that one commit serves everyone in the round."""

    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self._loop = asyncio.get_running_loop()
        self._flush: asyncio.Handle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due: int | None = None
        self._stopped = False
        self._collector = Collector(exchange.timer.now)
        self._last_heard: object = None

    def flush_soon(self) -> None:
        if self._flush is None and not self._stopped:
            self._flush = self._loop.call_soon(self._flush_as_planned)

    def heard(self, client: object) -> None:
        """While only one client is talking there is nobody to share a commit with, so it need not wait."""
        is_alone, self._last_heard = client is self._last_heard and self._flush is None, client
        if is_alone and not self._stopped:
            self.flush()
        else:
            self.flush_soon()

    def flush(self) -> None:
        try:
            self.exchange.flush()
        finally:
            self._plan()

    def stop(self) -> None:
        self._stopped = True
        for handle in filter(None, (self._flush, self._timer)):
            handle.cancel()

    def _flush_as_planned(self) -> None:
        self._flush = None
        self.flush()

    def _tick(self) -> None:
        self._timer = self._timer_due = None
        try:
            self.exchange.tick()
        finally:
            self._plan()

    def _plan(self) -> None:
        self._collector.take_turn(self.exchange.timer.now)
        if self.exchange.busy:
            self.flush_soon()
        due = self.exchange.next_due
        if due != self._timer_due and due is not None and not self._stopped:
            if self._timer:
                self._timer.cancel()
            wait = (due - self.exchange.timer.clock.monotonic()) / SECOND
            self._timer, self._timer_due = self._loop.call_later(wait, self._tick), due
