"""What a connection has to say, waiting for a commit, for its turn, and for a client that will read it.

Reports wait here as records, and become bytes only as they are written. A turn is bounded in time and in
messages, and writes nothing while the last turn's are still unsent. So a large burst costs little memory,
holds up no other client, and a client that has stopped reading is easy to tell from one with much to read.

Every message to a client, of any protocol, leaves through `Outbox._transmit` as an `Outgoing`.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

from mock_exchange.basics.units import MILLISECOND, duration, nanoseconds
from mock_exchange.gateways.delivery.mailbox import Stored
from mock_exchange.gateways.delivery.outgoing import KINDS, Kind, Outgoing, Run, kind_of
from mock_exchange.gateways.delivery.reports import Cancels, Report
from mock_exchange.gateways.delivery.scripts import Script, Scripts
from mock_exchange.gateways.session.context import Context
from mock_exchange.gateways.session.link import Link
from mock_exchange.gateways.session.rota import Task

MESSAGES_A_TURN = 384
LAST_LOOK_AFTER = 50 * MILLISECOND


class SlowReader(Exception):
    pass


class Renderer(Protocol):
    def prepare_to_write(self) -> None: ...

    def render(self, number: int, report: Report) -> bytes: ...

    def render_cancels(self, first: int, cancels: Cancels) -> Run: ...

    def garble(self, data: bytes) -> bytes: ...

    def note_swallowed(self) -> None: ...


class Outbox:
    def __init__(self, link: Link, context: Context, write: Task) -> None:
        """`write` is the connection's, and leads to `write_turn`."""
        clock = context.timer.clock.monotonic
        self.renderer: Renderer | None = None  # before a logon there is none, and no report either
        self.scripts = Scripts()  # the client's, once it has logged on
        self.written = 0  # the client's place: the number of the last message handed to the link
        self.written_at = clock()
        self.owed = 0  # bytes received since it was last empty; what it holds grows with them
        self._items: deque[Stored | Run] = deque()
        self._link = link
        self._context = context
        self._limits = context.state.config.limits
        self._clock = clock
        self._write: Task | None = write
        self._has_written = False
        self._is_awake = False
        self._rota = context.writers  # in which it waits for its next turn
        self._leaving: list[Callable[[], None]] = []
        self.stall: tuple[int, int] | None = None  # when output last moved, and how much was then unsent
        self._had_last_look = False

    def __len__(self) -> int:
        return len(self._items)

    @property
    def is_clear(self) -> bool:
        """Whether market data added now would leave at the next commit, and arrive."""
        fault = self._link.fault_going("out")
        is_held = fault is not None and fault.kind in ("silence", "stall")
        return not (self._items or self._link.transport.unsent() or is_held)

    def fail(self, error: Exception) -> None:
        """For an error in work done for this connection outside it. Its next turn of writing raises it."""

        def raising() -> Run:
            yield None
            raise error

        self.add(raising())

    def add(self, item: Stored | Run) -> None:
        self._items.append(item)
        if not self._is_awake:
            self.wake()

    def send(self, kind: Kind, data: bytes) -> None:
        """Queue a message that has no number."""
        self.add(iter((Outgoing(kind, data),)))

    def send_all(self, kind: Kind, messages: Iterable[bytes]) -> None:
        self.add(Outgoing(kind, data) for data in messages)

    def send_at_once(self, kind: Kind, data: bytes) -> None:
        """For a message that tells of nothing, and so needs no commit. Never before the logon's reply."""
        if self._has_written and not self._link.transport.unsent():
            self._transmit([Outgoing(kind, data)])
            if self._link.transport.unsent():
                self.wake()

    def once_sent(self, left: Callable[[], None]) -> None:
        """Call this when everything added so far has really left."""

        def marking() -> Run:
            self._leaving.append(left)
            yield None

        self.add(marking())

    def resume_after(self, number: int) -> None:
        """The client has been sent nothing beyond this number, as far as it knows."""
        self.written = number

    def wake(self) -> None:
        """Ask for a turn after the next commit."""
        if self._write and not self._is_awake:
            self._is_awake = True
            self._rota.join(self._write)

    def hurry(self) -> None:
        """Ask for a turn ahead of other clients' reports."""
        if self._write:
            self._is_awake = True
            self._rota.pop(self._write, None)
            self._context.urgent.join(self._write)

    def write_turn(self, ends: int) -> None:
        self._is_awake = False
        transport = self._link.transport
        if not transport.unsent():
            if self.stall or self._leaving:
                self._all_gone()
            self._transmit(self._take(ends))
        self._rota = self._context.long_writers if self._items else self._context.writers
        if not self._items:
            self.owed = 0
        elif self.owed > self._limits.unread_megabytes << 20:
            raise SlowReader(
                f"it sent {self._limits.unread_megabytes:,} MB without catching up on the replies"
            )
        if not (unsent := transport.unsent()):
            if self.stall or self._leaving:
                self._all_gone()
            if self._items:
                self.wake()
        elif len(self._items) > self._limits.unread_messages:
            raise SlowReader(f"over {self._limits.unread_messages:,} messages behind")
        elif self.stall is None:
            self.stall, self._had_last_look = (self._clock(), unsent), False

    def check_reader(self, now: int) -> int | None:
        """A reader is slow only if nothing has moved, however much there is. Says when to check again."""
        if self.stall is None or not (unsent := self._link.transport.unsent()):
            return None
        patience = nanoseconds(self._limits.unread_seconds)
        if unsent < self.stall[1]:
            self.stall, self._had_last_look = (now, unsent), False
        overdue = now - self.stall[0] - patience
        if overdue > LAST_LOOK_AFTER and not self._had_last_look:  # we were held up, and sent it nothing
            self._had_last_look = True
            return now + LAST_LOOK_AFTER
        if overdue >= 0:
            raise SlowReader(f"it read nothing for {duration(patience)} with output waiting")
        return self.stall[0] + patience

    def discard(self) -> None:
        self._items.clear()
        self._leaving.clear()
        self._write = self.renderer = None

    def _all_gone(self) -> None:
        self.stall = None
        while self._leaving:
            self._leaving.pop(0)()

    def _take(self, ends: int) -> list[Outgoing | None]:
        items, renderer, clock = self._items, self.renderer, self._clock
        steps: list[Outgoing | None] = []
        if renderer:
            renderer.prepare_to_write()
        while items:
            item = items.popleft()
            if isinstance(item, tuple):
                assert renderer is not None
                number, report = item
                if type(report) is not Cancels:
                    kind = KINDS.get(type(report)) or kind_of(report)
                    steps.append(Outgoing(kind, renderer.render(number, report), number, report))
                    if len(steps) >= MESSAGES_A_TURN or clock() > ends:
                        break
                    continue
                item = renderer.render_cancels(number, report)
            for step in item:
                steps.append(step)
                if len(steps) >= MESSAGES_A_TURN or clock() > ends:
                    items.appendleft(item)
                    return steps
        return steps

    def _transmit(self, steps: list[Outgoing | None]) -> None:
        messages: list[bytes] = []
        scripts = self.scripts
        for each in filter(None, steps):
            if each.number is not None:
                self.written = each.number
            if (
                scripts
                and each.report
                and (script := scripts.for_report(each.kind, each.report, "lose", "garble"))
            ):
                self._write_out(messages)
                self._spoil(each.data, script)
                messages = []
            elif each.data:
                messages.append(each.data)
        self._write_out(messages)

    def _write_out(self, messages: list[bytes], fate: str | None = None) -> None:
        if messages:
            self._link.write(messages, fate)
            self.written_at, self._has_written = self._clock(), True

    def _spoil(self, data: bytes, script: Script) -> None:
        assert self.renderer is not None
        self.renderer.note_swallowed()
        if script.action == "garble":
            self._write_out([self.renderer.garble(data)], "garbled by a script")
        else:
            self._link.note(False, [data], "lost by a script")
