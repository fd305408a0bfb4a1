"""A client's socket: it joins asyncio's protocol to the transport that a connection expects."""

import asyncio
import select
import socket
import ssl
from collections.abc import Callable
from typing import cast

from mock_exchange.gateways.session.connection import Connection
from mock_exchange.gateways.session.link import Unreadable
from mock_exchange.server.driver import Driver
from mock_exchange.server.tls import Cipher

READ_BYTES = 24 << 10  # about a turn's worth of orders
# A client's time to answer starts when the request reaches the kernel, so the kernel's buffer is kept small.
SEND_BUFFER_BYTES = 128 << 10
CLOSE_WITHIN_SECONDS = 2

_BUFFER = memoryview(bytearray(READ_BYTES))  # shared, since each read is copied out of it at once


class ClientSocket(asyncio.BufferedProtocol):
    def __init__(
        self,
        driver: Driver,
        gateway: str,
        tls: ssl.SSLContext | None,
        closed: Callable[["ClientSocket"], None],
    ) -> None:
        self._driver = driver
        self._cipher = Cipher(tls) if tls else None
        self._gateway = gateway
        self._closed = closed
        self._connection: Connection | None = None
        self._deadline: asyncio.TimerHandle | None = None  # once our side is closed
        self._input_held = False
        self._input_ended = False
        self._is_lost = False

    @property
    def has_said_everything(self) -> bool:
        return self._deadline is not None and not self.unsent()

    # From asyncio

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport = cast(asyncio.Transport, transport)
        self._socket = transport.get_extra_info("socket")
        host, port, *_ = transport.get_extra_info("peername") or ("unknown", 0)
        self.address = f"{host}:{port}"
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        transport.set_write_buffer_limits(0)  # so that we hear as soon as the last byte has gone
        self._connection = self._driver.exchange.connect(self._gateway, self)
        self._driver.flush_soon()

    def get_buffer(self, sizehint: int) -> memoryview:
        return _BUFFER

    def buffer_updated(self, nbytes: int) -> None:
        if self._connection is None or self._input_ended:
            return
        data = bytes(_BUFFER[:nbytes])
        if self._cipher:
            self._decrypt(data, self._cipher, self._connection)
        else:
            self._connection.receive(data)
        self._driver.heard(self)

    def _decrypt(self, data: bytes, cipher: Cipher, connection: Connection) -> None:
        try:
            data = cipher.decrypt(data)
        except Unreadable as error:
            connection.unreadable(str(error))
            return
        self._write(cipher.encrypt())
        connection.receive(data)
        if cipher.peer_has_closed:
            self.eof_received()

    def eof_received(self) -> bool:
        """A client may stop sending and still read, as `printf ... | nc` does, so our side stays open."""
        is_news, self._input_ended = not self._input_ended, True
        if self._deadline:
            self._transport.close()
        elif self._connection and is_news:
            self._connection.input_ended()
            self._driver.flush_soon()
        return True

    def resume_writing(self) -> None:
        if self._connection:
            self._connection.drained()
            self._driver.flush_soon()

    def connection_lost(self, exc: Exception | None) -> None:
        self._is_lost = True
        if self._deadline:
            self._deadline.cancel()
        self._closed(self)
        if self._connection:
            self._connection.lost()
            self._connection = None
            self._driver.flush_soon()

    # From the connection

    def write(self, data: bytes) -> None:
        self._write(self._cipher.encrypt(data) if self._cipher else data)

    def _write(self, data: bytes) -> None:
        if data and self._deadline is None and not self._transport.is_closing():
            self._transport.write(data)

    def unsent(self) -> int:
        return self._transport.get_write_buffer_size()

    def hold_input(self, held: bool) -> None:
        if held != self._input_held and not (self._input_ended or self._transport.is_closing()):
            self._input_held = held
            (self._transport.pause_reading if held else self._transport.resume_reading)()

    def has_input(self) -> bool:
        if self._input_ended or self._transport.is_closing():
            return False
        poll = select.poll()
        poll.register(self._socket.fileno(), select.POLLIN)
        return bool(poll.poll(0))

    def close(self) -> None:
        """Closing with input unread would reset the connection, and could destroy our last words."""
        if self._deadline or self._transport.is_closing():
            return
        if self._cipher:
            self._write(self._cipher.farewell())
        self._abort_once_nothing_moves()
        try:
            (self._transport.close if self._input_ended else self._transport.write_eof)()
        except OSError:
            self.abort()

    def abort(self) -> None:
        if not self._is_lost:  # asyncio fails to abort a transport that closed as its last byte left
            self._transport.abort()

    def _abort_once_nothing_moves(self, unsent_before: int | None = None) -> None:
        unsent = self.unsent()
        if unsent_before is not None and unsent >= unsent_before:
            self.abort()
        else:
            loop = asyncio.get_running_loop()
            self._deadline = loop.call_later(CLOSE_WITHIN_SECONDS, self._abort_once_nothing_moves, unsent)
