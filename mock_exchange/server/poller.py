"""Which clients' sockets are ready, and whose turn it is. A client that has hung up goes first."""

import asyncio
import select
import selectors
from collections import deque
from collections.abc import Callable
from typing import Protocol

from mock_exchange.gateways.session.rota import TURN

HANG_UPS_A_TURN = 16


class Watched(Protocol):
    def serve(self, events: int) -> None: ...

    def read_to_the_end(self) -> None:
        """Called again and again, until it stops watching for input."""


class Poller:
    def __init__(
        self, clock: Callable[[], int], ready: Callable[[], None], flush: Callable[[], None]
    ) -> None:
        """`ready` must lead to `take_turn`."""
        self._clock, self._flush = clock, flush
        self._loop = asyncio.get_running_loop()
        self._selector = selectors.DefaultSelector()
        self._events: dict[int, int] = {}  # watched for, by descriptor
        self._ready: deque[tuple[selectors.SelectorKey, int]] = deque()
        self._loop.add_reader(self._selector.fileno(), ready)
        # Only Linux tells of a hang-up behind unread input. Elsewhere it is found when its turn comes.
        self._hang_ups = select.epoll() if hasattr(select, "epoll") else None
        if self._hang_ups:
            self._loop.add_reader(self._hang_ups.fileno(), self._serve_hang_ups, self._hang_ups)
        self._is_closed = False

    @property
    def busy(self) -> bool:
        return bool(self._ready)

    def watch(self, descriptor: int, watched: Watched, *, reading: bool, writing: bool) -> None:
        before = self._events.pop(descriptor, 0)
        events = reading * selectors.EVENT_READ | writing * selectors.EVENT_WRITE
        if self._is_closed:
            return
        if events:
            self._events[descriptor] = events
            (self._selector.modify if before else self._selector.register)(descriptor, events, watched)
        elif before:
            self._selector.unregister(descriptor)
        if self._hang_ups and (before ^ events) & selectors.EVENT_READ:
            if reading:
                self._hang_ups.register(descriptor, select.EPOLLRDHUP)
            else:
                self._hang_ups.unregister(descriptor)

    def take_turn(self) -> None:
        """Nobody is served twice before everyone who was ready has been served once."""
        ready, clock = self._ready, self._clock
        if not ready:
            ready += self._selector.select(0)
        ends = clock() + TURN
        while ready:
            key, events = ready.popleft()
            key.data.serve(events)
            if ready and clock() > ends:
                break

    def close(self) -> None:
        self._is_closed = True
        for each in (self._selector, self._hang_ups):
            if each:
                self._loop.remove_reader(each.fileno())
                each.close()

    def _serve_hang_ups(self, hang_ups: "select.epoll") -> None:
        ends = self._clock() + TURN
        for descriptor, _ in hang_ups.poll(0, HANG_UPS_A_TURN):
            self._selector.get_key(descriptor).data.read_to_the_end()
            if self._clock() > ends:
                break
        self._flush()
