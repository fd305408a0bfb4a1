"""The FIX session layer, as an acceptor: logon, sequence numbers, resends and logout."""

from collections import deque
from collections.abc import Iterator

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.delivery.mailbox import Search
from mock_exchange.gateways.delivery.reports import BusinessRejected, Cancels, Report
from mock_exchange.gateways.fix import codec, outbound, validation
from mock_exchange.gateways.fix.codec import Garbled, Layout, Message, timestamp, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.gap import Gap
from mock_exchange.gateways.fix.inbound import Application, Unsupported
from mock_exchange.gateways.fix.logon import read_header, read_terms, too_low
from mock_exchange.gateways.fix.validation import Invalid, Reason
from mock_exchange.gateways.session.connection import Session
from mock_exchange.gateways.session.link import Transport
from mock_exchange.gateways.session.logon import admit
from mock_exchange.gateways.switchboard import Switchboard

LOGOUT_REPLY_WITHIN = 2 * SECOND
HABITS_KEPT = 12
_SESSION_TYPES = frozenset("012345A")


class FixSession(Session):
    def __init__(self, board: Switchboard, transport: Transport) -> None:
        super().__init__(board, transport)
        self._framer = codec.Framer(self.limits.message_bytes)
        self._comp_id = board.state.config.venue.comp_id
        self._first: Message | None = None
        self._version = ""
        self._modern = False
        self._gap = Gap()
        self._habits: deque[Layout] = deque(maxlen=HABITS_KEPT)
        self._sent_at = board.now
        self._received_at = 0  # by the wall clock
        self._sending_time = ""
        self._awaits_logout = False

    def _split(self, data: bytes) -> Iterator[bytes]:
        self._received_at = self.board.clock.wall()
        return self._framer.feed(data)

    def _claim(self, first_message: bytes) -> str:
        self._first = Message(first_message)
        return self._first.get("49", "")

    def _is_heartbeat(self, message: bytes) -> bool:
        return Message(message).get("35") == "0"

    # Logon

    def _handle_logon(self, message: bytes) -> None:
        board, venue = self.board, self.board.state.config.venue
        try:
            logon = read_header(message, venue, board.clock.wall())
            password = logon.get("554", "").encode("latin-1").decode(errors="surrogateescape")  # as UTF-8
            account = admit(board, logon.fields["49"], password, ("fix",))
            numbers = board.mailbox(account.client.id).numbers
            number, resets, policy, cancel_day_orders = read_terms(logon, venue, account.client, numbers)
        except Invalid as invalid:
            raise Denied("bad-logon", str(invalid)) from None

        self._version, self._modern = logon.values[0], logon.values[0] == "FIX.4.4"
        if account.client.disconnect_rule == "port" and account.status.logoff_cause == "timeout":
            numbers.overdue_below = number
        unseen = self.board.mailbox(account.client.id).reset() if resets else []
        self._log_on(account, policy, cancel_day_orders, self._version)
        self._application = Application(self.entry, account)
        self._reply_to_logon(resets)
        for report in unseen:
            self.board.post(account.client.id, report)
        self._gap.hold(number, None)
        self._catch_up()

    def _reply_to_logon(self, resets: bool) -> None:
        self._say(
            "A", f"98=0\x01108={self.watchdog.policy.n // SECOND}\x01" + ("141=Y\x01" if resets else "")
        )

    def _send_refusal(self, denial: Denied) -> None:
        """Takes no number from the session, and is not stored."""
        first = self._first
        if (
            first is None
            or not first.get("49")
            or first.get("35") != "A"
            or not first.get("8", "").startswith("FIX")
        ):
            return
        resets = first.get("141") == "Y" or first.get("34") == "1"  # so it has no numbers to lose
        # An engine counts a Logout even from a failed logon. One that retries by itself while it waits
        # would skip a real message at each try, so the standard says to close without a word.
        if denial.code in ("already-logged-on", "halted", "too-many-connections") and not resets:
            return
        known = self.claimed in self.board.state.accounts and denial.code != "bad-password"
        number = (
            self.board.mailbox(first.fields["49"]).numbers.next_out
            if known and first.get("141") != "Y"
            else 1
        )
        self._version = first.fields["8"]
        self.send(self._encode_late("5", number, outbound.text(str(denial))))

    # Every later message

    def _handle(self, message: bytes) -> bool:
        if type(message) is Garbled:
            return False
        parsed = Message(message, self._habits)
        get, kind, expected = parsed.get, parsed.values[2], self.mailbox.numbers.next_in
        number = whole(get("34"))
        if parsed.values[0] != self._version:
            self.fail(f"{named('8')} must be {self._version}, not {excerpt(parsed.values[0])}")
        elif number is None:
            self.fail(f"{named('34')} is missing or not a number")
        elif not self._is_authentic(parsed, number):
            pass
        elif kind == "4" and get("123") != "Y":
            self._process(parsed, number)  # a reset ignores its own number
        elif kind == "A" and get("141") == "Y" and number == 1:
            self._reset_in_session()
        elif number == expected:
            self.mailbox.numbers.next_in = number + 1
            self._process(parsed, number)
        elif number > expected:
            self._hold(parsed, number)
        elif get("43") != "Y":
            self.fail(too_low(expected, number))
        if self._gap.places:
            self._catch_up()
        return True

    def _is_authentic(self, message: Message, number: int) -> bool:
        """Checked on arrival, not in turn: a message may wait behind a gap for longer than the tolerance."""
        try:
            if message.get("49") != self.claimed or message.get("56") != self._comp_id:
                validation.check_comp_ids(message, self.claimed, self._comp_id)
            validation.check_times(message, self._received_at)
        except Invalid as invalid:
            if number == self.mailbox.numbers.next_in:
                self.mailbox.numbers.next_in += 1
            self._reject(message, number, invalid)
            if invalid.reason in (Reason.COMP_ID, Reason.SENDING_TIME):
                self.fail(str(invalid))
            return False
        return True

    def _hold(self, message: Message, number: int) -> None:
        kind = message.values[2]
        # If both sides have a gap, each must answer the other's request without waiting for its own.
        at_once = kind in ("2", "5") or (kind == "0" and "112" in message.fields)
        self._gap.hold(number, None if at_once else message)
        if at_once:
            self._process(message, number)
        if self._gap.places > self.limits.gap_messages:
            self.fail(f"over {self.limits.gap_messages:,} messages are waiting behind a sequence gap")

    def _catch_up(self) -> None:
        """Process whatever is now in turn, and ask for whatever is still missing."""
        now, numbers = self.board.now, self.mailbox.numbers
        while self.logged_on:
            number = numbers.next_in
            found, message = self._gap.release(number, now)
            if not found:
                break
            numbers.next_in = number + 1
            if message:
                self._process(message, number)
        if self.logged_on and self._gap.should_ask(numbers.next_in, now, self.watchdog.policy.n):
            self._say("2", f"7={numbers.next_in}\x0116=0\x01")

    def _process(self, message: Message, number: int) -> None:
        kind = message.values[2]
        try:
            validation.check(message, self._version)
            if kind in _SESSION_TYPES:
                self._administer(kind, message)
            else:
                self._application.handle(kind, message, number < self.mailbox.numbers.overdue_below)
        except Invalid as invalid:
            self._reject(message, number, invalid)
            self._application.was_rejected(kind, message, str(invalid))
        except Unsupported as unsupported:
            business_id = message.get("11") or message.get("117")
            report = BusinessRejected(
                number, kind, unsupported.code, str(unsupported), business_id, time=self.board.state.now
            )
            self.board.post(self.mailbox.client, report)

    def _administer(self, kind: str, message: Message) -> None:
        numbers = self.mailbox.numbers
        if kind == "0":
            self.watchdog.answer(whole(message.get("112")) or 0, self.board.now)
        elif kind == "1":
            self._say("0", f"112={message.fields['112']}\x01")
        elif kind == "2":
            self._resend(message)
        elif kind == "4":
            validation.flag(message, "123")
            new_number = validation.number(message, "36")
            if new_number < numbers.next_in:
                raise validation.out_of_range("36", new_number, f"{numbers.next_in} or more")
            numbers.next_in = new_number
        elif kind == "5":
            self.log_off("logout", "the client logged out")
        elif kind == "A":
            raise Invalid(Reason.VALUE_OUT_OF_RANGE, "35", "this connection is logged on already")

    def _reset_in_session(self) -> None:
        self.mailbox.restart()
        self.mailbox.numbers.next_in = 2
        self._gap, self.outbox.written = Gap(), 0
        self._reply_to_logon(resets=True)

    def _reject(self, message: Message, number: int, invalid: Invalid) -> None:
        fields = f"45={number}\x01"
        fields += f"371={invalid.tag}\x01" if invalid.tag else ""
        fields += f"372={message.values[2]}\x01" if message.values[2] else ""
        fields += f"373={invalid.reason}\x01" if self._modern or invalid.reason < Reason.REPEATED_TAG else ""
        self._say("3", fields + outbound.text(str(invalid)))

    # Resending

    def _resend(self, request: Message) -> None:
        first, last = validation.number(request, "7"), validation.number(request, "16")
        newest = self.mailbox.numbers.next_out - 1
        if not 1 <= first <= newest:
            raise validation.out_of_range("7", first, f"from 1 to {newest}")
        if 0 < last < first:
            raise validation.out_of_range("16", last, f"0, or {first} or more")
        last = min(last or newest, newest)
        self.send(self._replay(self.mailbox.resend(first, last), first, last))

    def _replay(self, search: Search, first: int, last: int) -> Iterator[bytes]:
        """Reports go again. Session messages, and whatever the journal no longer has, are gap-filled."""
        for number, report in (yield from search):
            if number > first:
                yield self._gap_fill(first, number)
            kind, fields = outbound.render(report, self._modern)
            original = min(timestamp(report.time), self._sending_time)
            yield self._encode(kind, number, f"43=Y\x01122={original}\x01{fields}")
            first = number + 1
        if first <= last:
            yield self._gap_fill(first, last + 1)

    def _gap_fill(self, number: int, new_number: int) -> bytes:
        return self._encode("4", number, f"43=Y\x01122={self._sending_time}\x01123=Y\x0136={new_number}\x01")

    # Logout

    def _send_logout(self, reason: str, cause: events.Cause) -> None:
        self._say("5", "" if cause == "logout" else outbound.text(reason))
        if cause == "operator":  # the only case in which a healthy client is there to reply
            self._awaits_logout = True
            self.linger(LOGOUT_REPLY_WITHIN)

    def _handle_after_logout(self, message: bytes) -> None:
        """The logoff has happened, so nothing trades. What is skipped here is asked for at the next logon."""
        if (
            not self._awaits_logout
            or isinstance(message, Garbled)
            or self.mailbox.client in self.board.sessions
        ):
            return
        parsed, numbers = Message(message), self.mailbox.numbers
        if parsed.values[2] in ("0", "2", "5") and whole(parsed.get("34")) == numbers.next_in:
            numbers.next_in += 1
            self.board.to_save[self.mailbox] = None
        if parsed.values[2] == "2":
            self._process(parsed, numbers.next_in - 1)
        elif parsed.values[2] == "5":
            self._awaits_logout = False
            self.linger(None)

    # Sending

    def _say(self, kind: str, fields: str) -> None:
        """A session message. It takes a number, but is never sent twice."""
        self._sent_at = self.board.now
        self.board.to_save[self.mailbox] = None
        self.send(self._encode_late(kind, self.mailbox.take_number(), fields))

    def _encode_late(self, kind: str, number: int, fields: str) -> Iterator[bytes]:
        """Behind a long backlog, SendingTime must still be the time of sending."""
        self.outbox.written = number
        yield self._encode(kind, number, fields)

    def _render(self, number: int, report: Report) -> bytes:
        kind, fields = outbound.render(report, self._modern)
        return self._encode(kind, number, fields)

    def render_cancels(self, first: int, cancels: Cancels) -> Iterator[bytes]:
        for number, fields in enumerate(outbound.render_cancels(cancels, self._modern), first):
            self.outbox.written = number
            yield self._encode("8", number, fields)

    def pump(self) -> None:
        self._sending_time, written = timestamp(self.board.clock.wall()), self.outbox.written
        super().pump()
        if self.outbox.written != written:
            self._sent_at = self.board.now

    def _encode(self, kind: str, number: int, fields: str) -> bytes:
        """Only during `pump`."""
        return codec.encode(
            self._version,
            f"35={kind}\x0149={self._comp_id}\x0156={self.claimed}\x0134={number}\x0152={self._sending_time}\x01"
            f"{fields}",
        )

    def _send_request(self, request: int) -> None:
        self._say("1", f"112={request}\x01")

    def _send_heartbeat(self) -> None:
        self._say("0", "")

    def _keep_alive(self) -> int:
        n = self.watchdog.policy.n
        if self.board.now - self._sent_at >= n:
            self._send_heartbeat()
        return self._sent_at + n
