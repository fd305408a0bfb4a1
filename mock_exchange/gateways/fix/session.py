"""The FIX session layer, once logged on: sequence numbers, resends and logout.

Each side numbers its messages, and the numbers outlive the connection. A message that arrives ahead of its
number waits in the `Gap` while we ask for those before it. When they have come, the waiting messages go back
to the front of the inbox one at a time, so that a long queue takes turns like any other input. When the
client has the gap, the `Sender` fills it. `Receipts` works out what it must be sent again after a reset.
"""

from collections import deque

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import LOSSES
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.gateways.delivery.outgoing import Outgoing, Run
from mock_exchange.gateways.delivery.reports import BusinessRejected, Cancels, Reply, Report
from mock_exchange.gateways.delivery.scripts import Withheld
from mock_exchange.gateways.fix import echo, market_data, validation
from mock_exchange.gateways.fix.client_rejects import ClientRejects
from mock_exchange.gateways.fix.codec import Garbled, Layout, Message, text, whole, write
from mock_exchange.gateways.fix.dialect.reports import CboeRenderer
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.gap import Gap
from mock_exchange.gateways.fix.inbound import Application
from mock_exchange.gateways.fix.logon import Terms, too_low
from mock_exchange.gateways.fix.outbound import Renderer
from mock_exchange.gateways.fix.receipts import Receipts
from mock_exchange.gateways.fix.requests import Losses, Unsupported
from mock_exchange.gateways.fix.sender import Sender
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.fix.validation import Invalid, Reason
from mock_exchange.gateways.fix.writer import Writer
from mock_exchange.gateways.session.logon import Logon
from mock_exchange.gateways.session.protocol import Channel, LogOff, Session
from mock_exchange.gateways.session.withholding import withhold

LOGOUT_REPLY_WITHIN = 2 * SECOND
LAYOUTS_KEPT = 12
_BUSINESS_IDS = (
    Tag.ClOrdID,
    Tag.QuoteID,
    Tag.SecurityReqID,
    Tag.SecurityStatusReqID,
    Tag.TradSesReqID,
    Tag.MassStatusReqID,
)
_REJECTS = (MsgType.Reject, MsgType.BusinessMessageReject)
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
        self._writer = Writer(logon.protocol, self._comp_id, self._client, terms.route)
        self._application = Application(self.order_entry, self.account, channel)
        client, state = self.account.client, self.context.state
        self._is_standard = client.fix_dialect == "standard"
        self._renderer = (
            Renderer(client, state, self._writer.modern)
            if self._is_standard
            else CboeRenderer(client, state, terms.route)
        )
        self._receipts = Receipts(self.mailbox, logon.policy.n)
        self._sender = Sender(channel, self.mailbox, self._writer, self._renderer, self._receipts)
        self._market_data = market_data.MarketData(channel, self._writer.modern, self._sender.publish)
        self._gap = Gap()
        self._client_rejects = ClientRejects(self.account, self.context.engine.emit)
        self._logout_number = 0  # ours, once it is sent
        self._has_logged_out = False
        self._ping: tuple[int, int] | None = None  # the id and the number of the latest, until it is answered
        self._layouts: deque[Layout] = deque(maxlen=LAYOUTS_KEPT)
        # If our wall clock is stepped, the client's may well not be.
        self._wall_ahead_by = timer.clock.wall() - timer.now

    def start(self) -> None:
        terms, mailbox = self._terms, self.mailbox
        mailbox.address = self._application.address
        if not mailbox.numbers.protocol.startswith("FIX"):  # another protocol has its own way to recover
            mailbox.prove(mailbox.numbers.confirmed)
        if terms.resets:
            self._start_again(terms.says_so)
        else:
            self._carry_on()

    def _start_again(self, says_so: bool) -> None:
        mailbox = self.mailbox
        unread = mailbox.restart()
        mailbox.numbers.day = self._terms.day
        mailbox.received(1)
        self.outbox.resume_after(0)
        self._gap = Gap()
        self._receipts.start_again()
        self._reply_to_logon(1, says_so)
        self._sender.send_carried()
        for report in unread:
            self.context.mailboxes.post(self._client, report)

    def _carry_on(self) -> None:
        numbers, theirs, next_expected = self.mailbox.numbers, self._terms.number, self._terms.next_expected
        numbers.day = self._terms.day
        self._note_what_is_stale(theirs)
        if numbers.last_fill > numbers.confirmed:  # an engine would ask for it, but not every client is one
            self._receipts.may_lack()
        is_in_turn = theirs == numbers.next_in
        if is_in_turn:
            self.mailbox.received(theirs)
        ours = self.mailbox.take_number()
        self._reply_to_logon(ours, says_so=False)
        if next_expected:
            self._receipts.has_read(next_expected - 1)
            if next_expected < ours:
                self._sender.resend(next_expected, ours)
        if not is_in_turn:
            self._gap.hold(theirs, None)
            if next_expected and self._writer.modern:  # our reply has told it what we lack
                self._gap.asked(self._timer.now)
            self._release()

    def _note_what_is_stale(self, logon_number: int) -> None:
        """What it numbered before this Logon and we never had was sent into a link that died."""
        numbers, cause = self.mailbox.numbers, self.account.status.logoff_cause
        earlier = numbers.overdue_losses if numbers.next_in < numbers.overdue_below else ()
        if cause and numbers.next_in < logon_number:
            numbers.overdue_below = logon_number
            numbers.overdue_losses = tuple(dict.fromkeys((*earlier, self.account.loss(cause).label)))

    def _reply_to_logon(self, number: int, says_so: bool) -> None:
        gives_next = self._terms.next_expected and self._writer.modern  # 4.2's dictionary would reject it
        fields = {
            Tag.EncryptMethod: 0,
            Tag.HeartBtInt: self.logon.policy.n // SECOND,
            Tag.ResetSeqNumFlag: "Y" if says_so else None,
            Tag.NextExpectedMsgSeqNum: self.mailbox.numbers.next_in if gives_next else None,
        }
        self._sender.say_as(number, MsgType.Logon, write(fields))

    # Receiving

    def handle(self, message: bytes) -> bool:
        if type(message) is Garbled:
            return False
        numbers, application = self.mailbox.numbers, self._application
        number = numbers.next_in
        order = application.known_orders.read(message, number, self.context.state.now)
        if order and number >= numbers.overdue_below:
            self.mailbox.received(number)
            try:
                application.enter(order, message)
            except Withheld as withheld:
                withhold(self, withheld, message)
        else:
            self._receive(Message(message, self._layouts))
        if self._gap.places:
            self.inbox.add_first(self._release)
        if self.mailbox.numbers.in_doubt and (request_id := self._receipts.request_due(self._timer.now)):
            self._sender.test(request_id)
        return True

    def act_on(self, request: bytes) -> None:
        message = Message(request)
        self._process(message, whole(message.get(Tag.MsgSeqNum)) or 0, is_held=True)

    def _receive(self, parsed: Message) -> None:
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
            self.mailbox.received(number)
            self._process(parsed, number)
        elif number > expected:
            self._hold(parsed, number)
        elif get(Tag.PossDupFlag) != "Y":
            raise LogOff("protocol", too_low(expected, number))

    def _is_authentic(self, message: Message, number: int) -> bool:
        """Checked on arrival, not in turn: a message may wait behind a gap for longer than the tolerance."""
        try:
            get = message.get
            if get(Tag.SenderCompID) != self._client or get(Tag.TargetCompID) != self._comp_id:
                validation.check_comp_ids(message, self._client, self._comp_id)
            validation.check_times(message, self.context.state.now, self._timer.now + self._wall_ahead_by)
        except Invalid as invalid:
            if number == self.mailbox.numbers.next_in:
                self.mailbox.received(number)
            self._sender.reject(message, number, invalid)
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
            self.mailbox.received(number)
            if message:
                self._process(message, number)
            if self._gap.places:
                self.inbox.add_first(self._release)
        elif self._gap.should_ask(number, now, self.logon.policy.n):
            self._sender.say(MsgType.ResendRequest, write({Tag.BeginSeqNo: number, Tag.EndSeqNo: 0}))
        self.context.mailboxes.renumbered(self.mailbox)
        return False

    def _process(self, message: Message, number: int, *, is_held: bool = False) -> None:
        kind = message.type
        try:
            validation.check(message, self._writer.version)
            if kind in _SESSION_TYPES:
                self._administer(kind, message)
            elif kind in market_data.HANDLERS and self._is_standard:
                self._market_data.handle(message)
            else:
                is_stale = number < self.mailbox.numbers.overdue_below and not is_held
                self._application.handle(kind, message, self._losses() if is_stale else ())
        except Invalid as invalid:
            if kind in _REJECTS:  # never reject a reject
                self._client_rejects.note(message, self._timer.now)
                return
            self._sender.reject(message, number, invalid)
            self._application.was_rejected(kind, message, str(invalid))
        except Withheld as withheld:
            withhold(self, withheld, message.text.encode("latin-1"))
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
            self._receipts.answered(message.get(Tag.TestReqID, ""))
            if self._ping and message.get(Tag.TestReqID) == str(self._ping[0]):
                self._ping = None
        elif kind in _REJECTS:
            self._client_rejects.note(message, self._timer.now)
        elif kind == MsgType.TestRequest:
            self._sender.say(MsgType.Heartbeat, write({Tag.TestReqID: message.fields[Tag.TestReqID]}))
        elif kind == MsgType.ResendRequest:
            first, last = validation.resend_range(message, numbers.next_out - 1)
            self._sender.resend(first, last)
            if self._ping and first <= self._ping[1] <= last:  # it has just been gap-filled away
                self.send_ping(self._ping[0])
        elif kind == MsgType.SequenceReset:
            validation.flag(message, Tag.GapFillFlag)
            new_number = validation.number(message, Tag.NewSeqNo)
            if new_number < numbers.next_in:
                raise validation.out_of_range(Tag.NewSeqNo, new_number, f"{numbers.next_in} or more")
            self.mailbox.received(new_number - 1)
        elif kind == MsgType.Logout:
            self._has_logged_out = True
            saying = (
                f', saying "{excerpt(message.fields[Tag.Text], 200)}"' if Tag.Text in message.fields else ""
            )
            raise LogOff("logout", f"the client logged out{saying}")
        elif kind == MsgType.Logon:
            raise Invalid(Reason.VALUE_OUT_OF_RANGE, Tag.MsgType, "this connection is logged on already")

    def _reset_in_session(self) -> None:
        self.mailbox.presume_read(self.outbox.written)  # it has just been heard from
        is_behind = bool(self.outbox)
        self._start_again(says_so=True)
        if is_behind:  # what was waiting still goes first, under its old numbers
            self._receipts.may_lack()

    # Logout

    def send_logout(self, reason: str, cause: Cause) -> int | None:
        self._logout_number = self.mailbox.numbers.next_out
        self._sender.say(MsgType.Logout, "" if cause == "logout" else text(reason))
        # Only after an operator's logoff is a healthy client there to reply.
        return LOGOUT_REPLY_WITHIN if cause == "operator" else None

    def is_logout_reply(self, message: bytes) -> bool:
        """What is skipped here is asked for at the next logon."""
        if isinstance(message, Garbled) or self.account.logged_on:  # by now, on another connection
            return False
        parsed, numbers = Message(message), self.mailbox.numbers
        counted = (MsgType.Heartbeat, MsgType.ResendRequest, MsgType.Logout)
        if parsed.type in counted and whole(parsed.get(Tag.MsgSeqNum)) == numbers.next_in:
            self.mailbox.received(numbers.next_in)
            self.context.mailboxes.renumbered(self.mailbox)
        if parsed.type == MsgType.ResendRequest:
            self._process(parsed, numbers.next_in - 1)
        if parsed.type == MsgType.Logout and self.outbox.written >= self._logout_number:
            self._receipts.logged_out(self._logout_number)
            self.context.mailboxes.renumbered(self.mailbox)
        return parsed.type == MsgType.Logout

    def end(self) -> None:
        self.mailbox.address = None
        self._market_data.close()
        self._client_rejects.catch_up()
        if self._has_logged_out:
            self._receipts.logged_out(self.mailbox.numbers.confirmed)

    # Sending

    def prepare_to_write(self) -> None:
        self._writer.set_time(self._timer.clock.wall())
        self._renderer.client = self.account.client

    def garble(self, data: bytes) -> bytes:
        """A wrong CheckSum, for which FIX says to ignore the message."""
        return data[:-4] + b"%03d\x01" % ((int(data[-4:-1]) + 1) % 256)

    def note_swallowed(self) -> None:
        self._receipts.may_lack()

    def render(self, number: int, report: Report) -> bytes:
        kind, fields = self._renderer.render(report)
        return self._writer.message(number, kind, fields)

    def render_cancels(self, first: int, cancels: Cancels) -> Run:
        for number, fields in enumerate(self._renderer.cancels(cancels), first):
            yield Outgoing("cancelled", self._writer.message(number, MsgType.ExecutionReport, fields), number)

    def send_heartbeat_request(self, request: int) -> None:
        self._sender.test(str(request))

    def send_ping(self, request: int) -> None:
        self._ping = request, self.mailbox.numbers.next_out
        self.send_heartbeat_request(request)

    def send_heartbeat(self) -> None:
        self._sender.say(MsgType.Heartbeat, "")

    def keep_alive(self) -> int:
        self._client_rejects.catch_up()
        n = self.logon.policy.n
        if self._timer.now - self._sender.quiet_since >= n:
            self.send_heartbeat()
        return self._sender.quiet_since + n
