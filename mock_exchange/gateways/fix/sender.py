"""A session's own output: session messages, and ranges of numbers that are sent from the journal."""

from mock_exchange.gateways.delivery.mailbox import Mailbox, Search
from mock_exchange.gateways.delivery.outgoing import Kind, Outgoing, Run, kind_of
from mock_exchange.gateways.fix import echo
from mock_exchange.gateways.fix.codec import Message, text, write
from mock_exchange.gateways.fix.outbound import Renderer
from mock_exchange.gateways.fix.receipts import Receipts
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.fix.validation import Invalid, Reason
from mock_exchange.gateways.fix.writer import Writer
from mock_exchange.gateways.session.protocol import Channel


class Sender:
    def __init__(
        self, channel: Channel, mailbox: Mailbox, writer: Writer, renderer: Renderer, receipts: Receipts
    ) -> None:
        self._context, self._outbox = channel.context, channel.outbox
        self._mailbox = mailbox
        self._writer = writer
        self._renderer = renderer
        self._receipts = receipts
        self._said_at = channel.context.timer.now

    @property
    def quiet_since(self) -> int:
        return max(self._said_at, self._outbox.written_at)

    def say(self, kind: str, fields: str) -> None:
        """Send a session message. It takes a sequence number, but is never resent."""
        self.say_as(self._mailbox.take_number(), kind, fields)

    def publish(self, kind: str, fields: str) -> None:
        self._add("market-data", self._mailbox.take_number(), kind, self._writer.route + fields)

    def say_as(self, number: int, kind: str, fields: str, route: str = "") -> None:
        self._add("session", number, kind, (route or self._writer.route) + fields)

    def _add(self, kind: Kind, number: int, message_type: str, fields: str) -> None:
        writer = self._writer

        def when_its_turn_comes() -> Run:
            yield Outgoing(kind, writer.message(number, message_type, fields), number)

        self._said_at = self._context.timer.now
        self._context.mailboxes.renumbered(self._mailbox)
        self._outbox.add(when_its_turn_comes())

    def test(self, request_id: str) -> None:
        self._receipts.asked(request_id)
        self.say(MsgType.TestRequest, write({Tag.TestReqID: request_id}))

    def reject(self, message: Message, number: int, invalid: Invalid) -> None:
        has_code = self._writer.modern or invalid.reason < Reason.REPEATED_TAG
        fields = {
            Tag.RefSeqNum: number,
            Tag.RefTagID: invalid.tag or None,
            Tag.RefMsgType: message.type or None,
            Tag.SessionRejectReason: invalid.reason if has_code else None,
        }
        route = echo.header(echo.route_of(message.fields))
        self.say_as(self._mailbox.take_number(), MsgType.Reject, write(fields) + text(str(invalid)), route)

    def resend(self, first: int, last: int) -> None:
        self._receipts.lacks(first)
        self._outbox.resume_after(min(self._outbox.written, first - 1))
        self._outbox.add(self._replay(self._mailbox.resend(first, last), first, last, again=True))

    def send_carried(self) -> None:
        """After a reset: the numbers that stand for old ones. They are new, so they have no PossDupFlag."""
        if self._mailbox.numbers.carried:
            last = self._mailbox.numbers.next_out - 1
            self._outbox.add(self._replay(self._mailbox.resend(2, last), 2, last, again=False))

    def _replay(self, search: Search, first: int, last: int, *, again: bool) -> Run:
        """Reports are sent. Session messages, and whatever the journal no longer has, are gap-filled."""
        writer = self._writer
        yield Outgoing("resent", b"", first - 1)
        for number, report in (yield from search):
            if number > first:
                yield Outgoing("resent", writer.gap_fill(first, number), number - 1)
            body, first = self._renderer.render(report), number + 1
            if again:
                yield Outgoing("resent", writer.duplicate(number, *body, report.time), number)
            else:
                yield Outgoing(kind_of(report), writer.message(number, *body), number)
        yield Outgoing("resent", writer.gap_fill(first, last + 1) if first <= last else b"", last)
