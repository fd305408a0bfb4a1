"""Running the exchange on asyncio's loop and a real clock.

asyncio would serve every ready socket before it looked at a timer again, and a thousand of them take a long
time. So clients' sockets are watched by a `Poller`, which asyncio sees as one file, and each pass of the loop
is one short round of the exchange. Deadlines, hang-ups and operators come in between.
"""

import asyncio

from mock_exchange.basics.units import SECOND
from mock_exchange.exchange import Exchange
from mock_exchange.server.collector import Collector
from mock_exchange.server.poller import Poller


class Driver:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.poller = Poller(exchange.timer.clock.monotonic, self._input_came, self.flush)
        self._loop = asyncio.get_running_loop()
        self._next_round: asyncio.Handle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = 0
        self._stopped = False
        self._collector = Collector(exchange.timer.now)

    def flush(self) -> None:
        try:
            self.exchange.flush()
        finally:
            self._plan()

    def run_soon(self) -> None:
        if self._next_round is None and not self._stopped:
            self._next_round = self._loop.call_soon(self._run_as_planned)

    def stop(self) -> None:
        self._stopped = True
        self.poller.close()
        for handle in filter(None, (self._next_round, self._timer)):
            handle.cancel()

    def _input_came(self) -> None:
        """Schedule a round. There is only one for each pass of the loop, however much input came."""
        if self._next_round is None:
            self._run()

    def _time_came(self) -> None:
        self._timer = None
        self._input_came()

    def _run_as_planned(self) -> None:
        self._next_round = None
        self._run()

    def _run(self) -> None:
        try:
            self.exchange.tick(self.poller.take_turn)
        finally:
            self._plan()

    def _plan(self) -> None:
        exchange = self.exchange
        self._collector.take_turn(exchange.timer.now)
        due = exchange.next_due
        if exchange.busy or self.poller.busy or (due is not None and due <= exchange.timer.now):
            self.run_soon()
        elif due is not None and (self._timer is None or due < self._timer_due) and not self._stopped:
            if self._timer:
                self._timer.cancel()
            wait = (due - exchange.timer.clock.monotonic()) / SECOND
            self._timer, self._timer_due = self._loop.call_later(wait, self._time_came), due
