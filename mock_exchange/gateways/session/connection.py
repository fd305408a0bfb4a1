"""One connection, from its first byte to its last. It moves between the states of `states.py`.

    socket ─ link ─ inbox ─ acceptor, then session ─ outbox ─ link ─ socket
                                  deadlines ─┘

A connection does no I/O of its own. Whatever it does is a read, a turn of writing, or else begins in
`_guarded`, as an alarm or an operator's order does. An error in any of these goes to `_end_because`, which
closes this connection under its disconnect rule, and it goes no further.
"""

import logging
from collections.abc import Callable
from functools import partial

from mock_exchange.basics.clock import Alarm
from mock_exchange.basics.errors import JournalError
from mock_exchange.basics.units import MILLISECOND, nanoseconds
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.events import LogonRefused
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.session import logon
from mock_exchange.gateways.session.context import Context
from mock_exchange.gateways.session.deadlines import Deadlines
from mock_exchange.gateways.session.inbox import Handler, Inbox, Removal, Work, ignore
from mock_exchange.gateways.session.link import Fault, Link, Transport, Unreadable
from mock_exchange.gateways.session.outbox import Outbox, SlowReader
from mock_exchange.gateways.session.protocol import Acceptor, Channel, LogOff, Session
from mock_exchange.gateways.session.states import (
    AWAITING_LOGON,
    CLOSED,
    DRAINING,
    FINISHING,
    LOGGED_ON,
    LOGGING_OFF,
    MOVES,
    SHUT,
    ConnectionState,
)
from mock_exchange.gateways.session.traffic import Recorder
from mock_exchange.gateways.session.withholding import queue_held_requests

RETRY_CLOSING_AFTER = 100 * MILLISECOND
LOSS_WAITS_AT_MOST = 50 * MILLISECOND  # for the messages that a client sent before it was lost
LONGEST_HEARTBEAT = 1_024  # bytes
_HEEDING = (LOGGED_ON, AWAITING_LOGON, LOGGING_OFF)  # in the others, new input is ignored
_LOST: tuple[Cause, str] = ("connection lost", "the connection was lost")
_LOGGED_OUT: tuple[Cause, str] = ("logout", "the client logged out")

log = logging.getLogger(__name__)


class Connection:
    def __init__(
        self,
        context: Context,
        transport: Transport,
        acceptor: Callable[[Channel], Acceptor],
        moved: Callable[["Connection"], None],
    ) -> None:
        """`moved` is told of each new state, and of the id that the client claims."""
        timer, limits = context.timer, context.state.config.limits
        self.state = AWAITING_LOGON
        self.claimed: str | None = None  # the id in its first message
        self.link = Link(transport, timer)
        self._context, self._timer, self._moved = context, timer, moved
        self._inbox = Inbox(timer.clock.monotonic, transport.has_input)
        self._inbox.handle = self._log_on
        self._outbox = Outbox(self.link, context, self._write_turn)
        self._acceptor = acceptor(Channel(context, self._inbox, self._outbox))
        self._deadlines: Deadlines | None = None  # from the logon on
        self._alarm, self._quiet_check = Alarm(timer.alarms, self._wake), Alarm(timer.checks, self._wake)
        self._wait_ends = timer.now + nanoseconds(limits.logon_seconds)  # for a logon, or a logout's reply
        self._loss_due: int | None = None  # once the end of its stream is in the inbox
        self._socket_is_gone = False
        self._alarm.set(self._wait_ends)

    @property
    def session(self) -> Session | None:
        return self._deadlines.session if self._deadlines else None

    @property
    def has_messages(self) -> bool:
        return self._inbox.last_message is not None

    # From the socket

    def receive(self, data: bytes) -> None:
        if self.state is not CLOSED:
            try:
                self._timer.advance()
                self._read(data)
            except Exception as error:
                self._end_because(error)

    def unreadable(self, why: str) -> None:
        self._guarded(self._end_input, partial(self._fail, why))

    def input_ended(self) -> None:
        """The client will send no more, but may still be reading."""
        self._guarded(self._take_unfinished)
        self._guarded(self._end_input, self._hang_up)

    def lost(self) -> None:
        self._socket_is_gone = True
        self.input_ended()

    def drained(self) -> None:
        self._outbox.wake()

    # From the exchange and its operators

    def log_off(self, cause: Cause, why: str) -> None:
        """Say goodbye, and close once that has gone. The cancels wait in the mailbox for the next logon."""
        self._guarded(self._log_off, cause, why)

    def cut(self, cause: Cause, why: str) -> None:
        """Close at once, sending nothing more."""
        self._guarded(self._cut, cause, why)

    def make_way(self) -> None:
        """Called on a FINISHING connection whose client is back.

        The rest of its reports go to the new one.
        """
        self._guarded(self._hang_up)

    def set_fault(self, fault: Fault | None) -> None:
        self._guarded(self._set_fault, fault)

    def release(self) -> None:
        """Release whatever scripts have held for this client."""
        self._guarded(self._release)

    def request_heartbeat(self) -> None:
        if self._deadlines and self.state is LOGGED_ON:
            self._guarded(self._deadlines.request_heartbeat)

    def time_out(self) -> None:
        if self._deadlines and self.state is LOGGED_ON:
            self._guarded(self._deadlines.time_out)

    def ping(self, answered: Callable[[int], None]) -> None:
        if self._deadlines and self.state is LOGGED_ON:
            self._guarded(self._deadlines.ping, answered)

    # The one way in

    def _wake(self) -> None:
        """A deadline is judged from this client's own socket, however many others are waiting to be read."""
        self._guarded(self._ring)
        if self._inbox.is_overdue and not self._inbox and self.state in (AWAITING_LOGON, LOGGED_ON):
            self.link.transport.read()
            self._guarded(self._ring)

    def _input_turn(self, ends: int) -> None:
        self._guarded(self._take_turn, ends)

    def _guarded(self, work: Callable[..., object], *arguments: object) -> None:
        if self.state is not CLOSED:
            try:
                self._timer.advance()
                work(*arguments)
            except Exception as error:
                self._end_because(error)

    def _end_because(self, error: Exception) -> None:
        try:
            match error:
                case LogOff():
                    self._log_off(error.cause, error.why)
                case SlowReader():
                    self._cut("slow reader", f"slow reader, {error}")
                case JournalError():  # its resend cannot be read, which need not stop anyone else
                    self._cut("exchange restart", str(error))
                case _:
                    raise error
        except Exception:
            log.exception(
                "closing the connection from %s after an internal error", self.link.transport.address
            )
            self._close_after_error()

    def _close_after_error(self) -> None:
        """A logoff that itself fails is tried again, or the client would stay logged on for ever."""
        try:
            self._cut("protocol", "the exchange met an internal error, which its log describes")
        except Exception:
            log.exception("the logoff failed, and will be tried again")
            Alarm(self._timer.alarms, self._close_after_error).set(self._timer.now + RETRY_CLOSING_AFTER)

    # Input

    def _read(self, data: bytes) -> None:
        self._outbox.owed += len(data)
        messages: list[bytes] = []
        try:
            messages += self._acceptor.split(data)
        except Unreadable as error:
            self._carry(messages)
            self._end_input(partial(self._fail, str(error)))
        else:
            self._carry(messages)

    def _carry(self, messages: list[bytes]) -> None:
        if not messages:
            return
        if self.claimed is None:
            self.claimed = self._acceptor.claimed_id(messages[0])[:100]
            self._start_recording(self.claimed)
            self._moved(self)
            self._set_fault(self._context.timed_fault(self.claimed))
        if self.link.is_clear:
            self._enqueue(messages)
            self._take_turn()
        elif self.state is not CLOSED:
            self.link.carry_in(messages, self._acceptor.is_heartbeat, self._arrive)
            if self.link.overflowing:
                self._cut("connection lost", "the delayed link overflowed")
            else:
                self._take_turn()

    def _start_recording(self, client: str) -> None:
        context = self._context
        if account := context.state.accounts.get(client):
            self.link.recorder = Recorder(context.state, client, context.traffic[client])
            if context.keeps_wire_log(account.client):
                self.link.recorder.log_to(context.wire_log, self._acceptor.for_the_log)

    def _enqueue(self, messages: list[bytes]) -> None:
        if (recorder := self.link.recorder) and self.state in _HEEDING:
            recorder.note(True, messages)
            if recorder.traffic.observations and self.state is not LOGGING_OFF:
                recorder.observe(True, messages)
        self._inbox.add(messages)

    def _arrive(self, messages: list[bytes]) -> None:
        """From a link with a fault on it, perhaps later. The work is left for the connection's next turn."""
        self._enqueue(messages)
        self._context.backlog.join(self._input_turn)

    def _end_input(self, last_step: Callable[[], bool]) -> None:
        """Queue the end of the stream behind the earlier messages. A fault on the link affects it too."""

        def arrive() -> None:
            self._inbox.add([last_step])
            self._context.backlog.join(self._input_turn)
            if last_step == self._hang_up and self._loss_due is None:
                self._loss_due = self._timer.now + LOSS_WAITS_AT_MOST

        fault = self.link.active_fault()
        if self.state is not LOGGED_ON and not (fault and fault.delay):  # no deadline depends on hiding it
            self.link.set_fault(None)
        self.link.carry_end_in(arrive)
        self._take_turn()

    def _take_turn(self, ends: int | None = None) -> None:
        inbox, backlog, timer = self._inbox, self._context.backlog, self._timer
        try:
            if self._loss_due is not None:
                self._count_loss_if_held_up(self._loss_due)
            inbox.take_turn(ends or backlog.newcomers_turn_ends(timer.now, timer.alarms.next_due))
        finally:
            if has_more := bool(inbox):
                backlog.join(self._input_turn)
            self.link.transport.hold_input(has_more)
            if inbox.is_overdue:
                self._alarm.set(timer.now)
            if inbox.signs_of_life:
                self._hear()

    def _hear(self) -> None:
        count, self._inbox.signs_of_life = self._inbox.signs_of_life, 0
        if self._deadlines and self.state is LOGGED_ON:
            self._deadlines.heard(count, still_reading=not self._socket_is_gone)

    def _ring(self) -> None:
        self._check_reader()
        if self._deadlines and self.state is LOGGED_ON:
            self._deadlines.check()
        elif self.state in (AWAITING_LOGON, LOGGING_OFF) and self._timer.now < self._wait_ends:
            self._alarm.set(self._wait_ends)
        elif self.state is LOGGING_OFF:
            self._move_to(DRAINING)
        elif self.state is AWAITING_LOGON:
            self._logon_overdue()

    def _set_fault(self, fault: Fault | None) -> None:
        self.link.set_fault(fault)
        if fault and fault.kind == "drop":
            self._cut(*_LOST)

    # Logging on

    def _log_on(self, message: bytes) -> bool:
        try:
            session = self._acceptor.accept(message)
        except Denied as denial:
            self._refuse(denial)
            return False
        if earlier := self._context.finishing.get(session.mailbox.client):
            earlier.make_way()
        self._deadlines = Deadlines(session, self._alarm, self._quiet_check)
        self._move_to(LOGGED_ON, session.handle)
        remove_swept = partial(self._context.engine.remove_swept, session.account)
        self._inbox.removal = Removal(session.account.sweeps, remove_swept, self._may_pass_removal)
        self._inbox.no_deadline_due()
        self._outbox.renderer, self._outbox.scripts = session, session.mailbox.scripts
        self.link.swallowed = session.note_swallowed
        self._context.logged_on.add(session.mailbox.client)
        session.mailbox.reader, session.mailbox.fail = self._outbox.add, self._outbox.fail
        self._outbox.resume_after(session.mailbox.numbers.confirmed)
        queue_held_requests(session, session.account.loss(session.account.status.logoff_cause or "timeout"))
        session.start()
        session.mailbox.numbers.protocol = session.logon.protocol
        logon.record(self._context, session.logon, self.link.transport.address)
        self._alarm.set(self._timer.now)
        return True

    def _may_pass_removal(self, work: Work) -> bool:
        if callable(work):  # a client that is still reading is owed the reports of the removal
            return work == self._hang_up and self._socket_is_gone
        return len(work) <= LONGEST_HEARTBEAT and self._acceptor.is_heartbeat(work)

    def _logon_overdue(self) -> None:
        if self._inbox.puts_off_deadline():
            if not self._inbox:
                self._alarm.set(self._timer.now)
        elif self.claimed is not None:  # it did log on, into a dead link
            self._cut(*_LOST)
        elif not self._take_unfinished():
            self._fail(f"no logon within {self._context.state.config.limits.logon_seconds:g} s")

    def _take_unfinished(self) -> bool:
        """A first message that never ends is refused like any other, to tell the operator whose it was."""
        message = self._acceptor.unfinished()
        if message:
            self._carry([message])
        return bool(message)

    def _refuse(self, denial: Denied) -> None:
        if not self._context.journal_failure:
            refused = LogonRefused(self.claimed or "", str(denial), self.link.transport.address)
            self._context.engine.emit(refused)
        told = denial.for_the_caller if isinstance(denial, logon.UnknownClient) else denial
        self._outbox.send("session", self._acceptor.refusal(told))
        self._move_to(DRAINING)

    def _release(self) -> None:
        if self.session and self.state is LOGGED_ON:
            self._context.mailboxes.release_reports(self.session.mailbox.client)
            queue_held_requests(self.session, None)
            self._take_turn()

    # Ending

    def _fail(self, why: str) -> bool:
        """The client broke its protocol beyond repair."""
        if self.state is AWAITING_LOGON:
            self._refuse(Denied("bad-logon", why))
        else:
            self._log_off("protocol", why)
        return False

    def _count_loss_if_held_up(self, due: int) -> None:
        """Its quotes must not trade on while its own mass cancel, or a long backlog, is worked through."""
        session = self.session
        if not (session and self.state is LOGGED_ON and (session.account.sweeps or self._timer.now >= due)):
            return
        last = self._inbox.last_message
        cause, why = _LOGGED_OUT if last and self._acceptor.is_logout(last) else _LOST
        session.order_entry.loss = session.account.loss(cause)
        self._apply_rule(cause, why)
        self._move_to(FINISHING, session.handle)

    def _hang_up(self) -> bool:
        """The logoff is at once. A client that is still reading gets every reply that it was owed."""
        if self._socket_is_gone:
            self._cut(*_LOST)
        elif self.state not in (DRAINING, SHUT):
            self._record_logoff(*_LOST)
            self._move_to(DRAINING)
        return False

    def _log_off(self, cause: Cause, why: str) -> None:
        if not (self._deadlines and self.state in (LOGGED_ON, FINISHING)):
            return
        session = self._deadlines.session
        if cause == "logout":
            self._deadlines.heard(0, still_reading=not self._socket_is_gone)
        wait = session.send_logout(f"{session.account.loss(cause).code}: {why}", cause)
        self._record_logoff(cause, why)
        self._outbox.hurry()
        if wait is None:
            self._move_to(DRAINING)
        else:
            self._wait_ends = self._timer.now + wait
            self._alarm.set(self._wait_ends)
            self._move_to(LOGGING_OFF, self._await_logout_reply)

    def _await_logout_reply(self, message: bytes) -> bool:
        if self.session and self.session.is_logout_reply(message):
            self._move_to(DRAINING)
        return False

    def _cut(self, cause: Cause, why: str) -> None:
        self._inbox.clear()
        self._outbox.discard()
        self.link.discard()
        self.link.transport.abort()
        self._record_logoff(cause, why)
        self._alarm.discard()
        self._quiet_check.discard()
        if self.state is not CLOSED:
            self._move_to(CLOSED)

    def _record_logoff(self, cause: Cause, why: str) -> None:
        """Safe to call again, if an error has stopped it halfway."""
        if not (self._deadlines and self.state in (LOGGED_ON, FINISHING)):
            return
        session = self._deadlines.session
        session.mailbox.reader = session.mailbox.fail = self._inbox.removal = None
        self._context.mailboxes.renumbered(session.mailbox)
        self._apply_rule(cause, why)
        session.end()

    def _apply_rule(self, cause: Cause, why: str) -> None:
        assert self._deadlines
        context, session = self._context, self._deadlines.session
        if self._inbox.signs_of_life:
            self._hear()
        if session.account.logged_on and self.state is LOGGED_ON:
            self._deadlines.ended(cause)
            context.mailboxes.release_reports(session.mailbox.client)
            context.engine.log_off(session.mailbox.client, cause, why, self._deadlines.evidence())
        context.logged_on.discard(session.mailbox.client)

    def _move_to(self, state: ConnectionState, handle: Handler = ignore) -> None:
        assert state in MOVES[self.state], f"a connection cannot go from {self.state.name} to {state.name}"
        self.state, self._inbox.handle = state, handle
        self._moved(self)
        if state is DRAINING:
            self._outbox.wake()

    # Output

    def _write_turn(self, ends: int) -> None:
        """Time stands still while writing, or an order could expire, and be reported, before its commit."""
        outbox, state = self._outbox, self.state
        if state is SHUT or state is CLOSED:
            return
        try:
            outbox.write_turn(ends)
            if state is DRAINING and self._socket_is_gone:
                self._cut(*_LOST)
            elif outbox.stall:
                self._check_reader()
            elif state is DRAINING and not outbox:
                self._move_to(SHUT)
                self.link.close()
        except Exception as error:
            self._end_because(error)

    def _check_reader(self) -> None:
        if due := self._outbox.check_reader(self._timer.now):
            self._alarm.set(due)
