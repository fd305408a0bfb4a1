"""FIX's framing and logon."""

from collections.abc import Iterator

from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.fix.codec import Framer, Message, text
from mock_exchange.gateways.fix.logon import read_header, read_terms
from mock_exchange.gateways.fix.session import FixSession
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.fix.validation import Invalid
from mock_exchange.gateways.fix.writer import Writer
from mock_exchange.gateways.session.logon import Logon, admit
from mock_exchange.gateways.session.protocol import Acceptor, Channel

_ONLY_FOR_NOW = ("already-logged-on", "halted", "too-many-connections")


class FixAcceptor(Acceptor):
    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        self._framer = Framer(self.context.state.config.limits.message_bytes)
        self._first: Message | None = None

    def split(self, data: bytes) -> Iterator[bytes]:
        return self._framer.feed(data)

    def claimed_id(self, first_message: bytes) -> str:
        self._first = Message(first_message)
        return self._first.get(Tag.SenderCompID, "")

    def is_heartbeat(self, message: bytes) -> bool:
        return Message(message).get(Tag.MsgType) == MsgType.Heartbeat

    def accept(self, first_message: bytes) -> FixSession:
        context, venue = self.context, self.context.state.config.venue
        try:
            logon = read_header(first_message, venue, context.timer.clock.wall())
            password = logon.get(Tag.Password, "").encode("latin-1").decode(errors="surrogateescape")  # UTF-8
            account = admit(context, logon.fields[Tag.SenderCompID], password, ("fix",))
            terms = read_terms(logon, venue, account.client, context.mailboxes.of(account.client.id).numbers)
        except Invalid as invalid:
            raise Denied("bad-logon", str(invalid)) from None
        return FixSession(
            self.channel, Logon(account, logon.version, terms.policy, terms.cancel_day_orders), terms
        )

    def refusal(self, denial: Denied) -> bytes:
        """A Logout that takes no number from the session, and is not stored."""
        context, get = self.context, self._first.get if self._first else dict[str, str]().get
        client, version = get(Tag.SenderCompID, "")[:100], get(Tag.BeginString, "")
        if not client or get(Tag.MsgType) != MsgType.Logon or not version.startswith("FIX"):
            return b""
        resets = get(Tag.ResetSeqNumFlag) == "Y"
        # An engine counts a Logout even from a failed logon. One that retries by itself while it waits
        # would skip a real message at each try, so the standard says to close without a word.
        if denial.code in _ONLY_FOR_NOW and not (resets or get(Tag.MsgSeqNum) == "1"):
            return b""
        known = client in context.state.accounts and denial.code != "bad-password"
        number = context.mailboxes.of(client).numbers.next_out if known and not resets else 1
        writer = Writer(version, context.state.config.venue.comp_id, client)
        writer.set_time(context.timer.clock.wall())
        return writer.message(number, MsgType.Logout, text(str(denial)))
