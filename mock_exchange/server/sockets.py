"""A client's socket, as the transport that a connection expects. It never blocks."""

import asyncio
import select
import socket
import ssl
from collections.abc import Callable
from selectors import EVENT_READ, EVENT_WRITE

from mock_exchange.gateways.session.connection import Connection
from mock_exchange.gateways.session.link import Unreadable
from mock_exchange.server.driver import Driver
from mock_exchange.server.tls import Cipher

READ_BYTES = 24 << 10  # about a turn's worth of orders to act on
LAST_READ_BYTES = 256 << 10  # and to split into messages, on the way to the end of a stream
# A client's time to answer starts when the request reaches the kernel, so the kernel's buffer is kept small.
SEND_BUFFER_BYTES = 128 << 10
CLOSE_WITHIN_SECONDS = 2


class ClientSocket:
    def __init__(
        self,
        accepted: socket.socket,
        driver: Driver,
        gateway: str,
        tls: ssl.SSLContext | None,
        closed: Callable[["ClientSocket"], None],
    ) -> None:
        """Raises `OSError` if the caller has gone already."""
        accepted.setblocking(False)
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        accepted.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        host, port, *_ = accepted.getpeername()
        self.address = f"{host}:{port}"
        self._socket = accepted
        self._driver = driver
        self._cipher = Cipher(tls) if tls else None
        self._closed = closed
        self._unsent = bytearray()
        self._deadline: asyncio.TimerHandle | None = None  # once our side is closing
        self._input_held = False
        self._input_ended = False
        self._output_failed = False
        self._connection: Connection | None = driver.exchange.connect(gateway, self)  # until it is aborted
        self._watch()
        driver.run_soon()

    @property
    def has_said_everything(self) -> bool:
        return self._deadline is not None and not self._unsent

    # From the poller

    def serve(self, events: int) -> None:
        if events & EVENT_READ and not self._input_held:
            self.read()
        if events & EVENT_WRITE and self._unsent:
            self._send_more()

    def read_to_the_end(self) -> None:
        """Read on even if input is held back. The client has hung up, so what is left to read is bounded."""
        self.read(LAST_READ_BYTES)

    # From the connection

    def read(self, most: int = READ_BYTES) -> None:
        if self._input_ended or self._connection is None:
            return
        try:
            data = self._socket.recv(most)
        except BlockingIOError:
            return
        except OSError:
            self.abort()
            return
        if not data:
            self._end_input(self._connection)
        elif self._cipher:
            self._decrypt(data, self._cipher, self._connection)
        else:
            self._connection.receive(data)

    def has_input(self) -> bool:
        if self._input_ended:
            return False
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        return bool(poll.poll(0))

    def hold_input(self, held: bool) -> None:
        self._input_held = held

    def write(self, data: bytes) -> None:
        self._write(self._cipher.encrypt(data) if self._cipher else data)

    def unsent(self) -> int:
        return len(self._unsent)

    def close(self) -> None:
        """Close gently.

        Closing with input unread would reset the connection, and could lose our last message.
        """
        if self._deadline or self._connection is None:
            return
        if self._cipher:
            self._write(self._cipher.farewell())
        self._abort_once_nothing_moves()
        self._close_if_all_sent()

    def abort(self) -> None:
        """Close at once. The connection is told a moment later, since it may be the caller."""
        connection, self._connection = self._connection, None
        if connection is None:
            return
        self._input_ended = self._output_failed = True
        self._unsent.clear()
        self._watch()
        self._socket.close()
        if self._deadline:
            self._deadline.cancel()
        self._closed(self)
        asyncio.get_running_loop().call_soon(self._tell_of_loss, connection)

    # Input

    def _decrypt(self, data: bytes, cipher: Cipher, connection: Connection) -> None:
        try:
            data = cipher.decrypt(data)
        except Unreadable as error:
            connection.unreadable(str(error))
            return
        self._write(cipher.encrypt())
        connection.receive(data)
        if cipher.peer_has_closed and not self._input_ended:
            self._end_input(connection)

    def _end_input(self, connection: Connection) -> None:
        """A client may stop sending and still read, as `printf ... | nc` does, so our side stays open."""
        self._input_ended = True
        self._watch()
        if self._output_failed:
            self.abort()
        elif self._deadline:
            self._close_if_all_sent()
        else:
            connection.input_ended()

    def _tell_of_loss(self, connection: Connection) -> None:
        connection.lost()
        self._driver.run_soon()

    # Output

    def _write(self, data: bytes) -> None:
        if self._deadline or self._output_failed or not data:
            return
        if self._unsent:
            self._unsent += data
        elif (sent := self._send(data)) < len(data):
            self._unsent += memoryview(data)[sent:]
            self._watch()

    def _send_more(self) -> None:
        del self._unsent[: self._send(self._unsent)]
        if self._connection and not self._unsent:
            self._watch()
            self._connection.drained()
            if self._deadline:
                self._close_if_all_sent()

    def _send(self, data: bytes | bytearray) -> int:
        """Returns how many bytes are done with."""
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:  # what the client sent before it went is still read, and then the loss is found
            self._output_failed, size = True, len(data)
            if self._input_ended:
                self.abort()
            return size

    def _close_if_all_sent(self) -> None:
        if self._unsent:
            return
        if self._input_ended:
            self.abort()
            return
        try:
            self._socket.shutdown(socket.SHUT_WR)
        except OSError:
            self.abort()

    def _abort_once_nothing_moves(self, unsent_before: int | None = None) -> None:
        unsent = self.unsent()
        if unsent_before is not None and unsent >= unsent_before:
            self.abort()
        else:
            loop = asyncio.get_running_loop()
            self._deadline = loop.call_later(CLOSE_WITHIN_SECONDS, self._abort_once_nothing_moves, unsent)

    def _watch(self) -> None:
        reading, writing = not self._input_ended, bool(self._unsent)
        self._driver.poller.watch(self._socket.fileno(), self, reading=reading, writing=writing)
