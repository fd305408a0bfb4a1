"""Stands between a socket and a protocol that would read as fast as it is sent to, and buffer without limit.

Every login shares the remote server's one loop. Whatever a flood is made of (keys, resizes, key exchanges),
it is made of bytes, and so this one limit bounds the time and the memory that it can take from the others.
"""

import asyncio
from typing import cast

BYTES_A_SECOND = 32 << 10  # several times what a spinning mouse wheel sends
BURST_SECONDS = 2
READ_BYTES = 4 << 10


class Throttle(asyncio.BufferedProtocol):
    def __init__(self, protocol: asyncio.Protocol) -> None:
        self._protocol = protocol
        self._loop = asyncio.get_running_loop()
        self._buffer = bytearray(READ_BYTES)
        self.bytes_a_second = BYTES_A_SECOND
        self._paid_until = 0.0  # when a peer that kept to the rate would have sent what this one has
        self.writable = asyncio.Event()  # set while the socket takes what is written
        self.writable.set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._protocol.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._protocol.connection_lost(exc)

    def get_buffer(self, sizehint: int) -> bytearray:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._paid_until = (
            max(self._paid_until, self._loop.time() - BURST_SECONDS) + nbytes / self.bytes_a_second
        )
        self._protocol.data_received(bytes(self._buffer[:nbytes]))
        self._regulate()

    def pause_writing(self) -> None:
        self.writable.clear()

    def resume_writing(self) -> None:
        self.writable.set()
        self._regulate()

    def _regulate(self) -> None:
        """A peer that does not read is not heard either, and so the keepalives soon end the connection."""
        early = self._paid_until - self._loop.time()
        if early > 0 or not self.writable.is_set():
            self._transport.pause_reading()
        else:
            self._transport.resume_reading()
        if early > 0:
            self._loop.call_later(early, self._regulate)
