"""BOE's framing and login."""

from collections.abc import Iterator

from mock_exchange.basics.text import printable
from mock_exchange.engine.disconnect import heartbeat
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import MARKER, Framer, type_of
from mock_exchange.gateways.boe.login import OutOfStep, read_terms, response
from mock_exchange.gateways.boe.session import BoeSession
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.delivery.units import UnitMailbox
from mock_exchange.gateways.session.logon import Logon, admit
from mock_exchange.gateways.session.protocol import Acceptor, Channel

PROTOCOL = "BOE v3"
_PASSWORD = range(20, 30)  # its bytes in a Login Request


class BoeAcceptor(Acceptor):
    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        self._framer = Framer(layouts.FROM_CLIENT)
        self._first = b""
        self._claimed = ""

    def split(self, data: bytes) -> Iterator[bytes]:
        return self._framer.feed(data)

    def claimed_id(self, first_message: bytes) -> str:
        """The id of the client that has this session, or else the session's name, which is nobody's id."""
        self._first = first_message
        if _is_login(first_message):
            fields = layouts.LOGIN_REQUEST.read(first_message)
            name = f"{fields['SessionId']}/{fields['SessionSubId']}"
            clients = self.context.state.config.clients
            found = (each.id for each in clients if each.session_id and each.session == name)
            self._claimed = next(found, printable(name))
        return self._claimed

    def is_heartbeat(self, message: bytes) -> bool:
        return type_of(message) == layouts.CLIENT_HEARTBEAT.code

    def is_logout(self, message: bytes) -> bool:
        return type_of(message) == layouts.LOGOUT_REQUEST.code

    @staticmethod
    def for_the_log(message: bytes) -> tuple[bytes, str | None]:
        if not _is_login(message):
            return message, None
        return message[: _PASSWORD.start] + bytes(len(_PASSWORD)) + message[_PASSWORD.stop :], None

    def accept(self, first_message: bytes) -> BoeSession:
        context = self.context
        if not _is_login(first_message):
            raise Denied("bad-logon", "the first message must be a Login Request")
        if self._claimed not in context.state.accounts:
            raise Denied("unknown-client", f"no client has the session {self._claimed}")
        password = layouts.LOGIN_REQUEST.read(first_message)["Password"]
        as_typed = password.encode("latin-1").decode(errors="surrogateescape")  # UTF-8
        account = admit(context, self._claimed, as_typed, ("boe",))
        mailbox = context.mailboxes.of(self._claimed)
        assert isinstance(mailbox, UnitMailbox)
        terms = read_terms(first_message, mailbox, context.state)
        return BoeSession(self.channel, Logon(account, PROTOCOL, heartbeat.BOE), terms)

    def refusal(self, denial: Denied) -> bytes:
        """A caller that did not even try to log in is sent nothing."""
        if not _is_login(self._first or self._framer.pending):
            return b""
        terms = denial.terms if isinstance(denial, OutOfStep) else None
        return response(reasons.of_login(denial), denial.sentence, terms)


def _is_login(message: bytes) -> bool:
    return message.startswith(MARKER) and type_of(message) == layouts.LOGIN_REQUEST.code
