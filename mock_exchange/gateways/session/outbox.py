"""What a session has to say, waiting for its turn and for a client that will read it."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from msgspec import Struct

from mock_exchange.basics.units import duration, nanoseconds
from mock_exchange.config.model import Limits
from mock_exchange.gateways.delivery.reports import Report
from mock_exchange.gateways.session.link import Link

MESSAGES_A_TURN = 1_024  # so that one client's burst never holds up another


class SlowReader(Exception):
    pass


class Marker(Struct):
    """Called once everything before it has really left."""

    left: Callable[[], None]


# A numbered report, a message ready to go, a run of messages that are made as they go, or a marker.
# An empty message in a run is work done with nothing yet to show for it.
Item = tuple[int, Report] | bytes | Iterator[bytes] | Marker
Render = Callable[[int, Report], bytes]


class Outbox:
    def __init__(self, link: Link, limits: Limits) -> None:
        self.items: deque[Item] = deque()
        self.written = 0  # the number of the last message handed to the link
        self.owed = 0  # bytes received since it was last empty; what it holds grows with them
        self._link = link
        self._limits = limits
        self._leaving: list[Marker] = []
        self._stall: tuple[int, int] | None = None  # when output last moved, and how much was then unsent

    @property
    def stalled(self) -> bool:
        return self._stall is not None

    def pump(self, render: Render, now: Callable[[], int]) -> list[bytes]:
        """Write one turn's worth, unless the last has not yet gone. Returns what it wrote."""
        transport, messages = self._link.transport, []
        if not transport.unsent():
            self._all_gone()
            if messages := self._take(render):
                self._link.write(b"".join(messages))
        if not self.items:
            self.owed = 0
        elif self.owed > self._limits.unread_megabytes << 20:
            raise SlowReader(
                f"it sent {self._limits.unread_megabytes:,} MB without catching up on the replies"
            )
        if not (unsent := transport.unsent()):
            self._all_gone()
        elif len(self.items) > self._limits.unread_messages:
            raise SlowReader(f"over {self._limits.unread_messages:,} messages behind")
        elif self._stall is None:
            self._stall = (now(), unsent)
        return messages

    def check_reader(self, now: int) -> int | None:
        """A reader is slow only if nothing has moved, however much there is. Says when to check again."""
        unsent, patience = self._link.transport.unsent(), nanoseconds(self._limits.unread_seconds)
        if self._stall is None or not unsent:
            return None
        if unsent < self._stall[1]:
            self._stall = (now, unsent)
        if now - self._stall[0] >= patience:
            raise SlowReader(f"it read nothing for {duration(patience)} with output waiting")
        return self._stall[0] + patience

    def discard(self) -> None:
        self.items.clear()
        self._leaving.clear()

    def _all_gone(self) -> None:
        self._stall = None
        while self._leaving:
            self._leaving.pop(0).left()

    def _take(self, render: Render) -> list[bytes]:
        items = self.items
        messages: list[bytes] = []
        while items and len(messages) < MESSAGES_A_TURN:
            item = items.popleft()
            if isinstance(item, tuple):
                self.written, report = item
                messages.append(render(self.written, report))
            elif isinstance(item, bytes):
                messages.append(item)
            elif isinstance(item, Marker):
                self._leaving.append(item)
            else:
                messages += islice(item, MESSAGES_A_TURN - len(messages))
                if len(messages) == MESSAGES_A_TURN:
                    items.appendleft(item)
        return list(filter(None, messages))
