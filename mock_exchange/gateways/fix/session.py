"""The FIX session layer, once logged on: sequence numbers, resends and logout.

Each side numbers its messages, and the numbers outlive the connection. A message that arrives ahead of its
number waits in the `Gap` while we ask for those before it. When they have come, the waiting messages go back
to the front of the inbox one at a time, so that a long queue takes turns like any other input. When the
client has the gap, its reports come again from the journal, and session messages are gap-filled.
"""

from collections import deque
from collections.abc import Iterator

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import LOSSES
from mock_exchange.engine.events import Cause
from mock_exchange.gateways.delivery.mailbox import Search
from mock_exchange.gateways.delivery.reports import BusinessRejected, Cancels, Reply, Report
from mock_exchange.gateways.fix import echo, market_data, validation
from mock_exchange.gateways.fix.codec import Garbled, Layout, Message, text, whole, write
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.gap import Gap
from mock_exchange.gateways.fix.inbound import Application
from mock_exchange.gateways.fix.logon import Terms, too_low
from mock_exchange.gateways.fix.outbound import Renderer
from mock_exchange.gateways.fix.requests import Losses, Unsupported
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.fix.validation import Invalid, Reason
from mock_exchange.gateways.fix.writer import Writer
from mock_exchange.gateways.session.logon import Logon
from mock_exchange.gateways.session.protocol import Channel, LogOff, Session

LOGOUT_REPLY_WITHIN = 2 * SECOND
LAYOUTS_KEPT = 12
_BUSINESS_IDS = (Tag.ClOrdID, Tag.QuoteID, Tag.SecurityReqID, Tag.SecurityStatusReqID)
_SESSION_TYPES = frozenset({
    MsgType.Heartbeat, MsgType.TestRequest, MsgType.ResendRequest, MsgType.Reject, MsgType.SequenceReset,
    MsgType.Logout, MsgType.Logon, MsgType.BusinessMessageReject,
})  # fmt: skip


class FixSession(Session):
    def __init__(self, channel: Channel, logon: Logon, terms: Terms) -> None:
        super().__init__(channel, logon)
        self._timer = timer = self.context.timer
        self._terms = terms
        self._client, self._comp_id = self.mailbox.client, self.context.state.config.venue.comp_id
        self._writer = Writer(logon.protocol, self._comp_id, self._client)
        self._application = Application(self.order_entry, self.account, self.context.state)
        self._renderer = Renderer(self.account.client, self._writer.modern)
        self._market_data = market_data.MarketData(channel, self._writer.modern, self._say)
        self._gap = Gap()
        self._layouts: deque[Layout] = deque(maxlen=LAYOUTS_KEPT)
        self._said_at = timer.now
        # If our wall clock is stepped, the client's may well not be.
        self._wall_ahead_by = timer.clock.wall() - timer.now

    def start(self) -> None:
        number, resets = self._terms.number, self._terms.resets
        self.mailbox.address = self._application.address
        self._note_what_is_stale(number)
        unseen = self.mailbox.reset() if resets else []
        self.outbox.written = self.mailbox.numbers.confirmed
        self._reply_to_logon(resets)
        for report in unseen:
            self.context.mailboxes.post(self._client, report)
        self._gap.hold(number, None)
        self._release()

    def _note_what_is_stale(self, logon_number: int) -> None:
        """What it numbered before this Logon and we never had was sent into a link that died."""
        numbers, cause = self.mailbox.numbers, self.account.status.logoff_cause
        earlier = numbers.overdue_losses if numbers.next_in < numbers.overdue_below else ()
        if cause and numbers.next_in < logon_number:
            numbers.overdue_below = logon_number
            numbers.overdue_losses = tuple(dict.fromkeys((*earlier, self.account.loss(cause).label)))

    def _reply_to_logon(self, resets: bool) -> None:
        fields = {
            Tag.EncryptMethod: 0,
            Tag.HeartBtInt: self.logon.policy.n // SECOND,
            Tag.ResetSeqNumFlag: "Y" if resets else None,
        }
        self._say(MsgType.Logon, write(fields))

    # Receiving

    def handle(self, message: bytes) -> bool:
        if type(message) is Garbled:
            return False
        parsed = Message(message, self._layouts)
        get, kind, expected = parsed.get, parsed.type, self.mailbox.numbers.next_in
        number = whole(get(Tag.MsgSeqNum))
        if parsed.values[0] != self._writer.version:
            why = f"{named(Tag.BeginString)} must be {self._writer.version}, not {excerpt(parsed.version)}"
            raise LogOff("protocol", why)
        if number is None:
            raise LogOff("protocol", f"{named(Tag.MsgSeqNum)} is missing or not a number")
        if not self._is_authentic(parsed, number):
            pass
        elif kind == MsgType.SequenceReset and get(Tag.GapFillFlag) != "Y":
            self._process(parsed, number)  # a reset ignores its own number
        elif kind == MsgType.Logon and get(Tag.ResetSeqNumFlag) == "Y" and number == 1:
            self._reset_in_session()
        elif number == expected:
            self.mailbox.numbers.next_in = number + 1
            self._process(parsed, number)
        elif number > expected:
            self._hold(parsed, number)
        elif get(Tag.PossDupFlag) != "Y":
            raise LogOff("protocol", too_low(expected, number))
        if self._gap.places:
            self.inbox.add_first(self._release)
        return True

    def _is_authentic(self, message: Message, number: int) -> bool:
        """Checked on arrival, not in turn: a message may wait behind a gap for longer than the tolerance."""
        try:
            get = message.get
            if get(Tag.SenderCompID) != self._client or get(Tag.TargetCompID) != self._comp_id:
                validation.check_comp_ids(message, self._client, self._comp_id)
            validation.check_times(message, self.context.state.now, self._timer.now + self._wall_ahead_by)
        except Invalid as invalid:
            if number == self.mailbox.numbers.next_in:
                self.mailbox.numbers.next_in += 1
            self._reject(message, number, invalid)
            if invalid.reason in (Reason.COMP_ID, Reason.SENDING_TIME):
                raise LogOff("protocol", str(invalid)) from None
            return False
        return True

    def _hold(self, message: Message, number: int) -> None:
        # If both sides have a gap, each must answer the other's request without waiting for its own.
        at_once = message.type in (MsgType.ResendRequest, MsgType.Logout) or (
            message.type == MsgType.Heartbeat and Tag.TestReqID in message.fields
        )
        self._gap.hold(number, None if at_once else message)
        if at_once:
            self._process(message, number)
        if self._gap.places > (most := self.context.state.config.limits.gap_messages):
            raise LogOff("protocol", f"over {most:,} messages are waiting behind a sequence gap")

    def _release(self) -> bool:
        """Process the next message behind the gap if it is now in turn, or ask for what is still missing."""
        now, numbers = self._timer.now, self.mailbox.numbers
        if self.mailbox.reader is None:  # logged off since this was queued
            return False
        number = numbers.next_in
        found, message = self._gap.release(number, now)
        if found:
            numbers.next_in = number + 1
            if message:
                self._process(message, number)
            if self._gap.places:
                self.inbox.add_first(self._release)
        elif self._gap.should_ask(number, now, self.logon.policy.n):
            self._say(MsgType.ResendRequest, write({Tag.BeginSeqNo: number, Tag.EndSeqNo: 0}))
        self.context.mailboxes.renumbered(self.mailbox)
        return False

    def _process(self, message: Message, number: int) -> None:
        kind = message.type
        try:
            validation.check(message, self._writer.version)
            if kind in _SESSION_TYPES:
                self._administer(kind, message)
            elif kind in market_data.HANDLERS:
                self._market_data.handle(message)
            else:
                is_stale = number < self.mailbox.numbers.overdue_below
                self._application.handle(kind, message, self._losses() if is_stale else ())
        except Invalid as invalid:
            self._reject(message, number, invalid)
            self._application.was_rejected(kind, message, str(invalid))
        except Unsupported as unsupported:
            business_id = next(filter(None, map(message.get, _BUSINESS_IDS)), None)
            report = BusinessRejected(
                number, kind, unsupported.code, str(unsupported), business_id, time=self.context.state.now
            )
            route = echo.route_of(message.fields)
            self.context.mailboxes.post(
                self._client, Reply(report, route, time=report.time) if route else report
            )

    def _losses(self) -> Losses:
        """Journal format 1 did not record which."""
        return [LOSSES[label] for label in self.mailbox.numbers.overdue_losses] or [self.account.loss()]

    def _administer(self, kind: str, message: Message) -> None:
        numbers = self.mailbox.numbers
        if kind == MsgType.Heartbeat:
            self.watchdog.answer(whole(message.get(Tag.TestReqID)) or 0, self._timer.now)
        elif kind == MsgType.TestRequest:
            self._say(MsgType.Heartbeat, write({Tag.TestReqID: message.fields[Tag.TestReqID]}))
        elif kind == MsgType.ResendRequest:
            self._resend(message)
        elif kind == MsgType.SequenceReset:
            validation.flag(message, Tag.GapFillFlag)
            new_number = validation.number(message, Tag.NewSeqNo)
            if new_number < numbers.next_in:
                raise validation.out_of_range(Tag.NewSeqNo, new_number, f"{numbers.next_in} or more")
            numbers.next_in = new_number
        elif kind == MsgType.Logout:
            raise LogOff("logout", "the client logged out")
        elif kind == MsgType.Logon:
            raise Invalid(Reason.VALUE_OUT_OF_RANGE, Tag.MsgType, "this connection is logged on already")

    def _reset_in_session(self) -> None:
        self.mailbox.restart()
        self.mailbox.numbers.next_in = 2
        self._gap, self.outbox.written = Gap(), 0
        self._reply_to_logon(resets=True)

    def _reject(self, message: Message, number: int, invalid: Invalid) -> None:
        has_code = self._writer.modern or invalid.reason < Reason.REPEATED_TAG
        fields = {
            Tag.RefSeqNum: number,
            Tag.RefTagID: invalid.tag or None,
            Tag.RefMsgType: message.type or None,
            Tag.SessionRejectReason: invalid.reason if has_code else None,
        }
        self._say(MsgType.Reject, write(fields) + text(str(invalid)))

    # Resending

    def _resend(self, request: Message) -> None:
        first, last = validation.number(request, Tag.BeginSeqNo), validation.number(request, Tag.EndSeqNo)
        newest = self.mailbox.numbers.next_out - 1
        if not 1 <= first <= newest:
            raise validation.out_of_range(Tag.BeginSeqNo, first, f"from 1 to {newest}")
        if 0 < last < first:
            raise validation.out_of_range(Tag.EndSeqNo, last, f"0, or {first} or more")
        last = min(last or newest, newest)
        self.outbox.add(self._replay(self.mailbox.resend(first, last), first, last))

    def _replay(self, search: Search, first: int, last: int) -> Iterator[bytes]:
        """Reports go again. Session messages, and whatever the journal no longer has, are gap-filled."""
        writer = self._writer
        for number, report in (yield from search):
            if number > first:
                yield writer.gap_fill(first, number)
            yield writer.duplicate(number, *self._renderer.render(report), report.time)
            first = number + 1
        if first <= last:
            yield writer.gap_fill(first, last + 1)

    # Logout

    def send_logout(self, reason: str, cause: Cause) -> int | None:
        self._say(MsgType.Logout, "" if cause == "logout" else text(reason))
        # Only after an operator's logoff is a healthy client there to reply.
        return LOGOUT_REPLY_WITHIN if cause == "operator" else None

    def is_logout_reply(self, message: bytes) -> bool:
        """What is skipped here is asked for at the next logon."""
        if isinstance(message, Garbled) or self.account.logged_on:  # by now, on another connection
            return False
        parsed, numbers = Message(message), self.mailbox.numbers
        counted = (MsgType.Heartbeat, MsgType.ResendRequest, MsgType.Logout)
        if parsed.type in counted and whole(parsed.get(Tag.MsgSeqNum)) == numbers.next_in:
            numbers.next_in += 1
            self.context.mailboxes.renumbered(self.mailbox)
        if parsed.type == MsgType.ResendRequest:
            self._process(parsed, numbers.next_in - 1)
        return parsed.type == MsgType.Logout

    def end(self) -> None:
        self.mailbox.address = None
        self._market_data.close()

    # Sending

    def prepare_to_write(self) -> None:
        self._writer.set_time(self._timer.clock.wall())
        self._renderer.client = self.account.client

    def render(self, number: int, report: Report) -> bytes:
        kind, fields = self._renderer.render(report)
        return self._writer.message(number, kind, fields)

    def render_cancels(self, first: int, cancels: Cancels) -> Iterator[bytes]:
        for number, fields in enumerate(self._renderer.cancels(cancels), first):
            self.outbox.written = number
            yield self._writer.message(number, MsgType.ExecutionReport, fields)

    def send_heartbeat_request(self, request: int) -> None:
        self._say(MsgType.TestRequest, write({Tag.TestReqID: request}))

    def send_heartbeat(self) -> None:
        self._say(MsgType.Heartbeat, "")

    def keep_alive(self) -> int:
        n = self.logon.policy.n
        if self._timer.now - max(self._said_at, self.outbox.written_at) >= n:
            self.send_heartbeat()
        return max(self._said_at, self.outbox.written_at) + n

    def _say(self, kind: str, fields: str) -> None:
        """A session message. It takes a number, but is never sent twice."""

        def when_its_turn_comes(number: int) -> Iterator[bytes]:
            self.outbox.written = number
            yield self._writer.message(number, kind, fields)

        self._said_at = self._timer.now
        self.context.mailboxes.renumbered(self.mailbox)
        self.outbox.add(when_its_turn_comes(self.mailbox.take_number()))
