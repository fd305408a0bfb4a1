"""The exchange on real sockets and a real clock."""

import asyncio
import logging
import select
import socket
import ssl
from typing import cast

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.units import SECOND
from mock_exchange.exchange import Exchange, Gateway
from mock_exchange.gateways.session.connection import Session
from mock_exchange.gateways.session.link import Unreadable
from mock_exchange.server.tls import Cipher

READ_BYTES = 24 << 10  # about a turn's worth of orders
SEND_BUFFER_BYTES = 128 << 10  # kept small: what the system holds looks sent, and x starts when it does
CLOSE_WITHIN_SECONDS = 2
SPARE_CONNECTIONS = 256  # past the limit, so that those refused can be told why

log = logging.getLogger(__name__)


class Driver:
    """Flushes once after each round of input, so that one commit serves everyone in the round."""

    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.buffer = memoryview(bytearray(READ_BYTES))
        self._loop = asyncio.get_running_loop()
        self._flush: asyncio.Handle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due: int | None = None
        self._stopped = False
        self._last_heard: Connection | None = None

    def flush_soon(self) -> None:
        if self._flush is None and not self._stopped:
            self._flush = self._loop.call_soon(self._flush_as_planned)

    def heard(self, connection: "Connection") -> None:
        """While only one client is talking there is nobody to share a commit with, so it need not wait."""
        is_alone, self._last_heard = connection is self._last_heard and self._flush is None, connection
        if is_alone and not self._stopped:
            self.flush()
        else:
            self.flush_soon()

    def flush(self) -> None:
        self.exchange.flush()
        self._plan()

    def stop(self) -> None:
        self._stopped = True
        for handle in filter(None, (self._flush, self._timer)):
            handle.cancel()

    def _flush_as_planned(self) -> None:
        self._flush = None
        self.flush()

    def _tick(self) -> None:
        self._timer = self._timer_due = None
        try:
            self.exchange.tick()
        finally:
            self._plan()

    def _plan(self) -> None:
        if self.exchange.busy:
            self.flush_soon()
        due = self.exchange.next_due
        if due != self._timer_due and due is not None and not self._stopped:
            if self._timer:
                self._timer.cancel()
            wait = (due - self.exchange.board.clock.monotonic()) / SECOND
            self._timer, self._timer_due = self._loop.call_later(wait, self._tick), due


class Connection(asyncio.BufferedProtocol):
    """asyncio's protocol on one side, and a session's transport on the other."""

    def __init__(self, driver: Driver, gateway: Gateway, tls: ssl.SSLContext | None) -> None:
        self._driver = driver
        self._cipher = Cipher(tls) if tls else None
        self._gateway = gateway
        self._session: Session | None = None
        self._deadline: asyncio.TimerHandle | None = None
        self._input_held = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport = cast(asyncio.Transport, transport)
        self._socket = transport.get_extra_info("socket")
        host, port, *_ = transport.get_extra_info("peername") or ("unknown", 0)
        self.address = f"{host}:{port}"
        exchange = self._driver.exchange
        if len(exchange.board.connections) >= exchange.state.config.limits.connections + SPARE_CONNECTIONS:
            transport.abort()
            return
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        transport.set_write_buffer_limits(0)  # so that we hear as soon as the last byte has gone
        self._session = exchange.connect(self._gateway, self)
        self._driver.flush_soon()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._driver.buffer

    def buffer_updated(self, nbytes: int) -> None:
        if self._session is None:
            return
        data = bytes(self._driver.buffer[:nbytes])
        try:
            if self._cipher:
                data = self._cipher.decrypt(data)
                self._write(self._cipher.encrypt())
            self._session.receive(data)
        except Unreadable as error:
            self._session.fail(str(error))
        except Exception:  # whatever one client manages to provoke must stay that client's problem
            log.exception("closing the connection from %s after an internal error", self.address)
            self._session.cut("protocol", "the exchange could not process its message")
        self._driver.heard(self)

    def resume_writing(self) -> None:
        if self._session:
            self._session.drained()
            self._driver.flush_soon()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._deadline:
            self._deadline.cancel()
        if self._session:
            self._session.lost()
            self._session = None
            self._driver.flush_soon()

    def eof_received(self) -> bool:
        """A client may stop sending and still read, as `printf ... | nc` does: answer it first."""
        self._driver.flush()
        if self._session:
            self._session.lost()
            self._driver.flush_soon()
        return False

    def write(self, data: bytes) -> None:
        self._write(self._cipher.encrypt(data) if self._cipher else data)

    def _write(self, data: bytes) -> None:
        if data and self._deadline is None and not self._transport.is_closing():
            self._transport.write(data)

    def unsent(self) -> int:
        return self._transport.get_write_buffer_size()

    def hold_input(self, held: bool) -> None:
        if held != self._input_held and not self._transport.is_closing():
            self._input_held = held
            (self._transport.pause_reading if held else self._transport.resume_reading)()

    def has_input(self) -> bool:
        if self._transport.is_closing():
            return False
        poll = select.poll()
        poll.register(self._socket.fileno(), select.POLLIN)
        return bool(poll.poll(0))

    def close(self) -> None:
        """Closing with input unread would reset the connection, and could destroy our last words."""
        if self._cipher:
            self._write(self._cipher.farewell())
        self._deadline = asyncio.get_running_loop().call_later(CLOSE_WITHIN_SECONDS, self.abort)
        try:
            self._transport.write_eof()
        except OSError:
            self.abort()

    def abort(self) -> None:
        self._transport.abort()


def bind(name: str, host: str, port: int, *, or_any_port: bool = False) -> socket.socket:
    """`name` is the port's name on the command line."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        if or_any_port and port:
            return bind(name, host, 0)
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise PitwatchError(f"cannot listen on {host}:{port}: {cause}; try another --{name}-port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # accepted sockets inherit it
    return listener


async def listen(
    driver: Driver, gateway: Gateway, listener: socket.socket, tls: ssl.SSLContext | None
) -> asyncio.Server:
    loop = asyncio.get_running_loop()
    return await loop.create_server(lambda: Connection(driver, gateway, tls), sock=listener, backlog=1_024)
