"""One connection, from its first byte to its last: what FIX and the line protocol have in common.

A session does no I/O of its own. Bytes and alarms come in; what it has to say waits in its outbox until
the switchboard, after a commit, lets it `pump`.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator

from mock_exchange.basics.clock import Alarm
from mock_exchange.basics.units import MILLISECOND, duration, nanoseconds
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect.heartbeat import Policy, Step, Watchdog
from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.delivery.mailbox import Mailbox
from mock_exchange.gateways.delivery.reports import Cancels, Report
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.link import Fault, Link, Transport, Unreadable
from mock_exchange.gateways.session.logon import Stranger
from mock_exchange.gateways.session.outbox import Item, Marker, Outbox, SlowReader
from mock_exchange.gateways.switchboard import Switchboard

TURN = 8 * MILLISECOND
MAX_READS_BEFORE_VERDICT = 512  # more than a socket can hold, yet a flood cannot put a logoff off for ever


class Session(ABC):
    # Set at logon.
    account: Account
    mailbox: Mailbox
    watchdog: Watchdog
    entry: OrderEntry

    def __init__(self, board: Switchboard, transport: Transport) -> None:
        self.board = board
        self.limits = board.state.config.limits
        self.link = Link(transport, board.alarms, lambda: board.now)
        self.outbox = Outbox(self.link, self.limits)
        self.claimed: str | None = None  # the id in its first message
        self.logged_on = False
        self.ended = False
        self._alarm = Alarm(board.alarms, self._ring)
        self._logon_by = board.now + nanoseconds(self.limits.logon_seconds)
        self._linger_until: int | None = None
        self._inbox: deque[bytes] = deque()
        self._reads_before_verdict = 0
        self._closed = False
        self._alarm.set(self._logon_by)
        board.connections.add(self)

    # What a protocol supplies

    @abstractmethod
    def _split(self, data: bytes) -> Iterator[bytes]:
        """Whole messages. Raises `Unreadable`."""

    @abstractmethod
    def _claim(self, first_message: bytes) -> str: ...

    @abstractmethod
    def _is_heartbeat(self, message: bytes) -> bool: ...

    @abstractmethod
    def _handle_logon(self, message: bytes) -> None:
        """Call `_log_on`, or raise `Denied` having changed nothing."""

    @abstractmethod
    def _handle(self, message: bytes) -> bool:
        """Returns whether the message was a sign of life."""

    @abstractmethod
    def _render(self, number: int, report: Report) -> bytes: ...

    @abstractmethod
    def _send_request(self, request: int) -> None: ...

    @abstractmethod
    def _send_logout(self, reason: str, cause: events.Cause) -> None: ...

    @abstractmethod
    def _send_refusal(self, denial: Denied) -> None: ...

    def _send_heartbeat(self) -> None:  # noqa: B027 - only FIX has any
        pass

    def _keep_alive(self) -> int | None:
        """Send whatever the protocol itself has due, and say when to ask again."""
        return None

    def _handle_after_logout(self, message: bytes) -> None:  # noqa: B027 - only FIX has a handshake
        pass

    # From the socket

    def receive(self, data: bytes) -> None:
        if self._closed:
            return
        self.board.advance()
        self.outbox.owed += len(data)
        messages: list[bytes] = []
        try:
            messages += self._split(data)
        except Unreadable as error:
            self._carry(messages)
            self.fail(str(error))
        else:
            self._carry(messages)

    def drained(self) -> None:
        self.board.to_send[self] = None

    def lost(self) -> None:
        self.board.advance()
        self.cut("connection lost", "the connection was lost")

    def _carry(self, messages: list[bytes]) -> None:
        if messages and self.claimed is None:
            self.claimed = self._claim(messages[0])[:100]
            self.suffer(self.board.timed_fault(self.claimed))
        if self.link.is_clear:
            self._deliver(messages)
            return
        for message in messages:
            self.link.carry_in(message, self._is_heartbeat(message), self._deliver)
        if self.link.overflowing:
            self.cut("connection lost", "the delayed link overflowed")

    def _deliver(self, messages: list[bytes]) -> None:
        board = self.board
        if not messages:
            return
        if self.claimed in board.state.accounts and not self.ended:
            board.traffic[self.claimed].note(board.state.now, True, messages)
        waiting_already = bool(self._inbox)
        self._inbox += messages
        if not waiting_already:
            self._work()

    def _work(self) -> None:
        """One turn. A single read can hold hundreds of costly requests, and others are waiting."""
        board, inbox, heard = self.board, self._inbox, 0
        now, turn_ends = board.clock.monotonic, board.now + TURN
        while inbox:
            message = inbox.popleft()
            if self.logged_on:
                heard += self._handle(message)
            elif self.ended:
                self._handle_after_logout(message)
            else:
                self._try_logon(message)
                heard += 1
            if inbox and now() > turn_ends:
                self._alarm.set(board.now)
                break
        self.link.transport.hold_input(bool(inbox))
        if heard and self.logged_on:
            self._hear()
            board.traffic[self.mailbox.client].pulse.add(board.now, heard)
            board.pulse.add(board.now, heard)

    def _hear(self) -> None:
        board, watchdog, numbers = self.board, self.watchdog, self.mailbox.numbers
        watchdog.hear(board.now)
        numbers.heard, numbers.confirmed = board.state.now, self.outbox.written
        board.to_save[self.mailbox] = None
        if watchdog.late and not watchdog.overdue(board.now):
            watchdog.late = False
            board.engine.emit(events.Recovered(self.mailbox.client))
        if self._rearm:
            self._alarm.set(board.now)

    # Logging on and off

    def _try_logon(self, message: bytes) -> None:
        try:
            self._handle_logon(message)
        except Denied as denial:
            self._refuse(denial)

    def _log_on(
        self, account: Account, policy: Policy, cancel_day_orders: bool | None, protocol: str
    ) -> None:
        board, client = self.board, account.client
        self.account, self.mailbox = account, board.mailbox(client.id)
        self.watchdog, self.entry = Watchdog(policy, board.now), OrderEntry(board, account)
        self.logged_on, self.outbox.written = True, self.mailbox.numbers.confirmed
        self.mailbox.numbers.protocol = protocol
        board.sessions[client.id] = self
        opted_in = client.cancel_day_orders if cancel_day_orders is None else cancel_day_orders
        board.engine.emit(events.LoggedOn(client.id, policy, opted_in, protocol, self.link.transport.address))
        self._hear()
        self._alarm.set(board.now)

    def _refuse(self, denial: Denied) -> None:
        self.ended = True
        if not self.board.halted:
            refused = events.LogonRefused(self.claimed or "", str(denial), self.link.transport.address)
            self.board.engine.emit(refused)
        self._send_refusal(denial.discreetly if isinstance(denial, Stranger) else denial)
        self.board.to_send[self] = None

    def fail(self, why: str) -> None:
        """The client broke its protocol beyond repair."""
        if self.logged_on:
            self.log_off("protocol", why)
        elif not self.ended:
            self._refuse(Denied("bad-logon", why))

    def log_off(self, cause: events.Cause, why: str) -> None:
        """Say goodbye, and close once that has gone. The cancels wait in the mailbox for the next logon."""
        if cause == "logout":
            self._hear()
        self._send_logout(f"{self.account.loss(cause).code}: {why}", cause)
        self._record_logoff(cause, why)

    def cut(self, cause: events.Cause, why: str) -> None:
        """Close at once, sending nothing more."""
        if self.logged_on:
            self._record_logoff(cause, why)
        self.ended = self._closed = True
        self.outbox.discard()
        self._inbox.clear()
        self._alarm.discard()
        self.link.discard()
        self.link.transport.abort()
        self.board.connections.discard(self)

    def _record_logoff(self, cause: events.Cause, why: str) -> None:
        board, watchdog, client = self.board, self.watchdog, self.mailbox.client
        self.logged_on, self.ended = False, True
        del board.sessions[client]
        silence = events.Silence(
            self.mailbox.numbers.heard,
            watchdog.heartbeat_at and board.wall_time(watchdog.heartbeat_at),
            tuple((request, board.wall_time(at)) for request, at in watchdog.unanswered.items() if at),
            watchdog.deadline and board.wall_time(watchdog.deadline),
        )
        board.engine.log_off(client, cause, why, silence)

    def suffer(self, fault: Fault | None) -> None:
        self.link.fault = fault
        if fault and fault.kind == "drop":
            self.cut("connection lost", "the connection was lost")

    def linger(self, span: int | None) -> None:
        """After a logoff, stay open this long for the client's side of a handshake."""
        self._linger_until = span and self.board.now + span
        if self._linger_until:
            self._alarm.set(self._linger_until)
        self.board.to_send[self] = None

    # Deadlines

    @property
    def _rearm(self) -> bool:
        """Hearing a client only puts deadlines off, unless it ends one wait while another runs on."""
        return bool(self.watchdog.unanswered) or self._alarm.due is None

    def _ring(self) -> None:
        board = self.board
        board.advance()
        self._mind_reader()
        if self._inbox:
            self._work()
        if self.logged_on:
            self._watch()
        elif not self.ended and board.now < self._logon_by:
            self._alarm.set(self._logon_by)
        elif not self.ended and not self._must_read_first():
            self._logon_overdue()
        elif self._linger_until and board.now < self._linger_until:
            self._alarm.set(self._linger_until)
        elif self.ended:
            self._linger_until = None
            self.drained()

    def _logon_overdue(self) -> None:
        if self.link.fault:  # it did log on, into a dead link
            self.cut("connection lost", "")
        else:
            self.fail(f"no logon within {self.limits.logon_seconds:g} s")

    def _watch(self) -> None:
        board, watchdog = self.board, self.watchdog
        while step := watchdog.due(board.now):
            if step in (Step.LOGOFF, Step.LATE) and self._must_read_first():
                return
            if step is Step.LOGOFF:
                self.log_off("timeout", self._timeout_sentence())
                return
            if step is Step.LATE:
                watchdog.late = True
                deadline = board.wall_time(watchdog.logoff_at(board.now))
                board.engine.emit(events.Late(self.mailbox.client, self.mailbox.numbers.heard, deadline))
            elif step is Step.HEARTBEAT:
                watchdog.heartbeat_at = board.now
                self._send_heartbeat()
            else:
                self.request_heartbeat()
        self._reads_before_verdict = 0
        for due in filter(None, (watchdog.next_due, self._keep_alive())):
            self._alarm.set(due)

    def request_heartbeat(self) -> None:
        request = self.watchdog.request(self.board.now)
        self._send_request(request)
        self.send(Marker(lambda: self._request_left(request)))

    def _request_left(self, request: int) -> None:
        """x starts now, by the clock itself: this turn may have been a long one."""
        self.watchdog.sent(request, self.board.clock.monotonic())
        self._alarm.set(self.watchdog.next_due or self.board.now)

    def _must_read_first(self) -> bool:
        """The exchange's own slowness is never the client's fault: its answer may be waiting, unread."""
        waiting = self._inbox or self.link.transport.has_input()
        if not waiting or self._reads_before_verdict >= MAX_READS_BEFORE_VERDICT:
            return False
        self._reads_before_verdict += 1
        self._alarm.set(self.board.now)
        return True

    def _timeout_sentence(self) -> str:
        policy = self.watchdog.policy
        if policy.mode == "port":
            return f"nothing heard for two heartbeat intervals of {duration(policy.n)}"
        return f"no response to request {next(iter(self.watchdog.unanswered))} within {duration(policy.x)}"

    def _mind_reader(self) -> None:
        try:
            if due := self.outbox.check_reader(self.board.now):
                self._alarm.set(due)
        except SlowReader as slow:
            self.cut("slow reader", f"slow reader, {slow}")

    # To the socket

    def send(self, item: Item) -> None:
        self.outbox.items.append(item)
        self.board.to_send[self] = None

    def pump(self) -> None:
        if self._closed:
            return
        board, outbox = self.board, self.outbox
        try:
            messages = outbox.pump(self._render, board.clock.monotonic)
        except SlowReader as slow:
            self.cut("slow reader", f"slow reader, {slow}")
            return
        if messages and self.claimed in board.state.accounts:
            board.traffic[self.claimed].note(board.state.now, False, messages)
        if outbox.stalled:
            self._mind_reader()
        elif outbox.items:
            board.to_send[self] = None
        elif self.ended and self._linger_until is None:
            self._closed = True
            self.link.close()

    def render_cancels(self, first: int, cancels: Cancels) -> Iterator[bytes]:
        for number, report in enumerate(cancels.each(), first):
            self.outbox.written = number
            yield self._render(number, report)
