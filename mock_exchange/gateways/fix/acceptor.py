"""FIX's framing and logon."""

import re
from collections.abc import Iterator

from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.fix import echo
from mock_exchange.gateways.fix.codec import SOH, Framer, Garbled, Message, encode, text
from mock_exchange.gateways.fix.dictionary import SECRET_TAGS, named
from mock_exchange.gateways.fix.logon import framing_fault, read_header, read_terms
from mock_exchange.gateways.fix.session import FixSession
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.fix.validation import Invalid
from mock_exchange.gateways.fix.writer import Writer
from mock_exchange.gateways.session.gateway import HIDDEN
from mock_exchange.gateways.session.link import Unreadable
from mock_exchange.gateways.session.logon import Logon, admit
from mock_exchange.gateways.session.protocol import Acceptor, Channel

_ONLY_FOR_NOW = ("already-logged-on", "halted", "too-many-connections")
_OPENING_BYTES = 4_096
_LENGTHS_OF_SECRETS = ("90", "95")  # SecureDataLen and RawDataLength
_SENDER = re.compile(rb"[\x01|]49=([^\x01|]*)")  # a logon typed by hand may have bars for SOH
_SIGN_OF_A_SECRET = re.compile(f"(?:{'|'.join(sorted(SECRET_TAGS))})=".encode())
_SIGN_OF_A_LOGON = re.compile(
    rb"35=(?:A|BE)\b|\b(?:98|108|553)=|(?i:pas|pwd|secret)|" + _SIGN_OF_A_SECRET.pattern
)


def _without_secret(tag: str, value: str) -> str:
    if tag in _LENGTHS_OF_SECRETS:
        return str(len(HIDDEN))
    return HIDDEN if tag in SECRET_TAGS else value


class FixAcceptor(Acceptor):
    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        self._framer = Framer(self.context.state.config.limits.message_bytes)
        self._first: Message | None = None
        self._opening: bytes | None = b""  # what has come, until it amounts to a first message

    def split(self, data: bytes) -> Iterator[bytes]:
        return self._framer.feed(data) if self._opening is None else self._split_opening(self._opening, data)

    def _split_opening(self, before: bytes, data: bytes) -> Iterator[bytes]:
        """Later on, a message that cannot be framed is shown up by the next. A Logon has none behind it."""
        self._opening = opening = (before + data[:_OPENING_BYTES])[:_OPENING_BYTES]
        try:
            for message in self._framer.feed(data):
                self._opening = None
                yield message
        except Unreadable as error:
            if self._opening is None:
                raise
            yield self._give_up(opening, str(error))
        if (
            self._opening and b"\x0195=" not in opening and (why := framing_fault(opening))
        ):  # RawData could be anything
            yield self._give_up(opening, why)

    def unfinished(self) -> bytes | None:
        if not self._opening:
            return None
        return self._give_up(self._opening, f"it stops short of a {named(Tag.CheckSum)} and its SOH")

    def _give_up(self, opening: bytes, why: str) -> Garbled:
        self._opening, garbled = None, Garbled(opening)
        garbled.why = why
        return garbled

    def claimed_id(self, first_message: bytes) -> str:
        self._first = Message(first_message)
        sender = _SENDER.search(first_message)
        return self._first.get(Tag.SenderCompID) or (sender[1].decode("latin-1") if sender else "")

    def is_heartbeat(self, message: bytes) -> bool:
        return Message(message).get(Tag.MsgType) == MsgType.Heartbeat

    def is_logout(self, message: bytes) -> bool:
        return Message(message).get(Tag.MsgType) == MsgType.Logout

    @staticmethod
    def for_the_log(message: bytes) -> tuple[bytes, str | None]:
        if isinstance(message, Garbled):  # no telling where a password sits in what may be a Logon
            sign = _SIGN_OF_A_LOGON.search(message)
            return message[: sign.end()] + HIDDEN.encode() if sign else bytes(
                message
            ), f"garbled: {message.why}"
        if not _SIGN_OF_A_SECRET.search(message):
            return message, None
        parsed = Message(message)
        fields = zip(parsed.tags[2:-1], parsed.values[2:-1], strict=True)
        body = "".join(f"{tag}={_without_secret(tag, value)}{SOH}" for tag, value in fields)
        return encode(parsed.version, body), None

    def accept(self, first_message: bytes) -> FixSession:
        context, venue = self.context, self.context.state.config.venue
        try:
            logon = read_header(first_message, venue, context.timer.clock.wall())
            password = logon.get(Tag.Password, "").encode("latin-1").decode(errors="surrogateescape")  # UTF-8
            account = admit(context, logon.fields[Tag.SenderCompID], password, ("fix",))
            terms = read_terms(
                logon, context.state, account.client, context.mailboxes.of(account.client.id).numbers
            )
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
        route = echo.session_route(self._first.fields) if self._first else ""
        writer = Writer(version, context.state.config.venue.comp_id, client)
        writer.set_time(context.timer.clock.wall())
        return writer.message(number, MsgType.Logout, route + text(str(denial)))
