"""TLS as a filter on bytes. asyncio's own would hide from a session both the handshake and what is unsent."""

import ssl
from contextlib import suppress

from mock_exchange.basics.errors import BadInput
from mock_exchange.config.model import Tls
from mock_exchange.gateways.session.link import Unreadable


def tls_context(tls: Tls | None, gateway: str) -> ssl.SSLContext | None:
    if tls is None or gateway not in tls.gateways:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(tls.certificate, tls.key, password="")  # never stop to prompt
    except OSError as error:
        cause = (
            "they must be a matching, unencrypted PEM pair"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise BadInput(f"tls: cannot load {tls.certificate} and {tls.key}: {cause}") from None
    return context


class Cipher:
    def __init__(self, context: ssl.SSLContext) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self.peer_has_closed = False  # by close_notify

    def decrypt(self, data: bytes) -> bytes:
        """The handshake happens along the way, so `encrypt` may then have something to send."""
        self._incoming.write(data)
        plain = b""
        try:
            while chunk := self._tls.read(1 << 16):
                plain += chunk
            self.peer_has_closed = True
        except ssl.SSLZeroReturnError:
            self.peer_has_closed = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError as error:
            raise Unreadable(f"this port speaks TLS, and that failed: {error.reason}") from None
        return plain

    def encrypt(self, data: bytes = b"") -> bytes:
        with suppress(ssl.SSLError):  # without a finished handshake there is no way to say anything
            if data:
                self._tls.write(data)
        return self._outgoing.read()

    def farewell(self) -> bytes:
        with suppress(ssl.SSLError):
            self._tls.unwrap()
        return self._outgoing.read()
