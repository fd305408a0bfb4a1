"""One login, from its start to its end: its slot, its process, and the bytes to and from its user."""

import asyncio
import codecs
import logging
import signal
from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple

from console.remote import terminal
from console.remote.capacity import Kind, LoginSlots
from console.remote.messages import Guest, LoginRequest
from console.remote.process import LoginProcess, Output
from mock_exchange.basics.errors import Refused

MAX_UNREAD_BYTES = 64 << 10
RESIZE_SECONDS = 0.05
CLOSE_WITHIN_SECONDS = 8  # for all logins, when the server stops
CLOSED = "the connection was closed"
SHUTTING_DOWN = "the exchange is shutting down"

log = logging.getLogger("pitwatch")

# Takes output, and whether it is from stderr. Returns when the user is ready for more.
Send = Callable[[bytes, bool], Awaitable[None]]


class Ending(NamedTuple):
    status: int
    problem: str | None


class Relay:
    def __init__(
        self,
        request: LoginRequest,
        kind: Kind,
        slots: LoginSlots,
        environment: Mapping[str, str],
        size: terminal.Size | None,
        send: Send,
    ) -> None:
        """Starts the login, or raises `Refused`."""
        slots.take(kind)
        try:
            self._process = LoginProcess(request, environment, size)
        except OSError as error:
            slots.release(kind)
            log.error("cannot start a login: %s", error)
            raise Refused("the server cannot start another process; try again later") from None
        self.is_console = not request.words
        self._loop = asyncio.get_running_loop()
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")  # one stray byte would crash Textual
        self._size_wanted: terminal.Size | None = None
        self._cut: str | None = None  # why it was ended, if not by itself
        self._copying = [asyncio.create_task(self._copy(output, send)) for output in self._process.outputs]
        self.ended = asyncio.create_task(self._run(request))  # done once the process has gone
        self.ended.add_done_callback(lambda _: slots.release(kind))

    @property
    def is_ending(self) -> bool:
        return self._cut is not None or self.ended.done()

    def type(self, keys: bytes) -> None:
        self._process.type(self._decoder.decode(keys).encode())
        if self._process.unread > MAX_UNREAD_BYTES:  # dropping some could turn a paste into keys
            self.end("far more was typed than could be read")

    def resize(self, size: terminal.Size) -> None:
        """Dragging a window sends many sizes, and only the latest is worth a repaint."""
        if self._size_wanted is None:
            self._loop.call_later(RESIZE_SECONDS, self._resize)
        self._size_wanted = size

    def end(self, why: str) -> None:
        self._cut = self._cut or why
        for task in self._copying:
            task.cancel()

    def _resize(self) -> None:
        if self._size_wanted:
            self._process.resize(self._size_wanted)
        self._size_wanted = None

    async def _copy(self, output: Output, send: Send) -> None:
        """While the user does not read, neither do we, and so only their own process waits."""
        try:
            while data := await output.read():
                await send(data, output.is_errors)
        except ConnectionError:
            self.end(CLOSED)

    async def _run(self, request: LoginRequest) -> Ending:
        time_limit = None
        if isinstance(guest := request.user, Guest):
            why = f"a guest's {guest.minutes:g} min are up; log in again for a fresh exchange"
            time_limit = self._loop.call_later(guest.minutes * 60, self.end, why)
        try:
            await asyncio.wait(self._copying)
        finally:
            problem = self._cut
            status = await self._process.end(at_once=problem is not None)
            if time_limit:
                time_limit.cancel()
        if problem:
            return Ending(1, problem)
        if status < 0:
            problem = None if status == -signal.SIGINT else f"the login was ended by signal {-status}"
            return Ending(128 - status, problem)
        return Ending(status, None)
