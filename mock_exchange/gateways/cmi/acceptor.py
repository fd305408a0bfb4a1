"""The line protocol's framing and logon."""

from collections.abc import Iterator

from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect import heartbeat
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.cmi import messages, outbound
from mock_exchange.gateways.cmi.session import CmiSession, check_last_seq, check_opt_in
from mock_exchange.gateways.session.gateway import HIDDEN
from mock_exchange.gateways.session.link import Unreadable
from mock_exchange.gateways.session.logon import Logon, admit
from mock_exchange.gateways.session.protocol import Acceptor, Channel


class Lines:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._partial = bytearray()

    def feed(self, data: bytes) -> Iterator[bytes]:
        lines = data.split(b"\n")
        rest = lines.pop()
        if lines and self._partial:
            lines[0] = bytes(self._partial) + lines[0]
            self._partial.clear()
        for line in lines:
            if len(line) > self._max_bytes:
                raise self._too_long()
            if line := line.strip():
                yield line
        if rest:
            self._partial += rest
            if len(self._partial) > self._max_bytes:
                raise self._too_long()

    def _too_long(self) -> Unreadable:
        self._partial.clear()
        return Unreadable(f"a line is longer than the limit of {self._max_bytes:,} bytes")


class CmiAcceptor(Acceptor):
    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        self._lines = Lines(self.context.state.config.limits.message_bytes)
        self._has_begun = False

    def split(self, data: bytes) -> Iterator[bytes]:
        if not self._has_begun and data.startswith((b"8=FIX", b"\x16\x03")):
            raise Unreadable(
                f"this is the plain CMi port, and that is {'FIX' if data[0] == ord('8') else 'TLS'}"
            )
        return self._lines.feed(data)

    def claimed_id(self, first_message: bytes) -> str:
        self._has_begun = True
        return messages.as_text(messages.loosely(first_message).get("client")) or ""

    def is_heartbeat(self, message: bytes) -> bool:
        return messages.loosely(message).get("type") in ("heartbeat", "heartbeat_response")

    def is_logout(self, message: bytes) -> bool:
        return messages.loosely(message).get("type") == "logout"

    @staticmethod
    def for_the_log(message: bytes) -> tuple[bytes, str | None]:
        sign = messages.SECRET_KEY.search(message.decode("latin-1"))
        if not (sign or b"\\u" in message):  # JSON may spell a key with escapes
            return message, None
        fields = messages.loosely(message)
        if fields and not any(isinstance(value, dict | list) for value in fields.values()):
            hidden = {key: HIDDEN for key in fields if messages.SECRET_KEY.search(key)}
            return outbound.line(fields | hidden) if hidden else message, None
        if fields.get("type") not in (None, "logon"):
            return message, None
        return message[: sign.start() if sign else 0] + HIDDEN.encode(), None

    def accept(self, first_message: bytes) -> CmiSession:
        logon = messages.read(first_message)
        if not isinstance(logon, messages.Logon):
            raise Denied(
                "bad-logon", 'the first message must be a logon, such as {"type":"logon","client":"ID"}'
            )
        account = admit(self.context, logon.client, logon.password, ("cmi", "cmi2"))
        policy = self._policy(account, logon)
        if logon.cancel_day_orders:
            check_opt_in(account)
        if logon.last_seq is not None:
            check_last_seq(logon.last_seq, self.context.mailboxes.of(logon.client))
        protocol = "CMi" if account.client.api == "cmi" else "CMi 2"
        return CmiSession(
            self.channel, Logon(account, protocol, policy, logon.cancel_day_orders), logon.last_seq
        )

    def refusal(self, denial: Denied) -> bytes:
        return outbound.line({"type": "logout", "reason": str(denial)})

    def _policy(self, account: Account, logon: messages.Logon) -> heartbeat.Policy:
        if account.client.disconnect_rule == "port":
            return heartbeat.port(self.context.state.config.venue.port_heartbeat_seconds)
        if account.client.api == "cmi":
            if logon.heartbeat is not None or logon.n not in (None, 2):
                raise Denied(
                    "bad-heartbeat", "on CMi n is fixed at 2 s; a logon gives at most x, from 3 to 20 s"
                )
            return heartbeat.cmi(logon.x)
        if logon.n is None:
            raise Denied("bad-heartbeat", "a CMi 2 logon must give n, from 3 to 20 s")
        policy = (
            heartbeat.cmi2_periodic(logon.n)
            if logon.heartbeat == "periodic"
            else heartbeat.cmi2_idle(logon.n)
        )
        if logon.x not in (None, policy.x / SECOND):
            raise Denied(
                "bad-heartbeat", "on CMi 2 x is not chosen: it is 0.5 s when idle, and n when periodic"
            )
        return policy
