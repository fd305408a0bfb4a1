"""One SSH channel: it starts a login's process, relays its terminal, and ends it."""

from __future__ import annotations

import asyncio
import codecs
import logging
import signal
from collections.abc import Mapping
from typing import TYPE_CHECKING

import asyncssh

from console.remote.ssh import terminal
from console.remote.ssh.messages import Guest, Operator, Ticket
from console.remote.ssh.process import Login, Outlet
from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.basics.text import excerpt, printable, unknown
from mock_exchange.control import grammar

if TYPE_CHECKING:
    from console.remote.ssh.caller import Caller

MAX_COMMAND_BYTES = 16 << 10
MAX_UNREAD_BYTES = 64 << 10
RESIZE_SECONDS = 0.05
REFUSE_AFTER_SECONDS = 0.02  # some clients fail on a channel that closes in the same breath as it starts
FINISH_VERB_SECONDS = 5
CLOSED = "the connection was closed"

log = logging.getLogger("pitwatch")


class Session(asyncssh.SSHServerSession[bytes]):
    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._loop = asyncio.get_running_loop()
        self._login: Login | None = None
        self._is_console = False
        self._relays: list[asyncio.Task[None]] = []
        self._cut: str | None = None  # why it was ended, if not by itself
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")  # one stray byte would crash Textual
        self._resizing: asyncio.TimerHandle | None = None
        self._writable = asyncio.Event()
        self._writable.set()

    def connection_made(self, chan: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = chan

    def connection_lost(self, exc: Exception | None) -> None:
        self._caller.sessions.discard(self)
        self._end(CLOSED)

    def shell_requested(self) -> bool:
        return True

    def exec_requested(self, command: str) -> bool:
        return True

    def subsystem_requested(self, subsystem: str) -> bool:
        return self._caller.refuse(f"the subsystem {excerpt(subsystem, 32)}")

    def session_started(self) -> None:
        try:
            ticket = self._ticket()
            self._caller.take_place(self)
        except PitwatchError as error:
            self._caller.refuse(f"{excerpt(self._channel.get_command() or 'a console')}: {error}")
            self._loop.call_later(REFUSE_AFTER_SECONDS, self._exit, error.exit_status, str(error))
            return
        try:
            self._login = Login(ticket, self._environment(), self._size() if self._has_terminal else None)
        except OSError as error:
            log.error("cannot start a login: %s", error)
            self._caller.leave_place(self)
            self._exit(1, "the server cannot start another process; try again later")
            return
        self._is_console = not ticket.words
        self._task = asyncio.create_task(self._attend(self._login, ticket))

    async def dismiss(self, why: str) -> None:
        if self._login and not self._is_console:  # it may be the very verb that replaced this key
            self._login.type(terminal.ERASE_LINE + terminal.END_OF_INPUT)
            await asyncio.wait([self._task], timeout=FINISH_VERB_SECONDS)
        self._end(why)
        await asyncio.wait([self._task])

    # From the caller

    def data_received(self, data: bytes, datatype: asyncssh.DataType) -> None:
        if self._login and not self._caller.dismissed:
            self._login.type(self._decoder.decode(data).encode())
            if self._login.unread > MAX_UNREAD_BYTES:  # dropping some could turn a paste into keys
                self._end("far more was typed than could be read")

    def eof_received(self) -> bool:
        if self._login and not self._is_console:
            self._login.type(terminal.END_OF_INPUT)
        return True

    def terminal_size_changed(self, width: int, height: int, pixwidth: int, pixheight: int) -> None:
        self._resizing = self._resizing or self._loop.call_later(RESIZE_SECONDS, self._resize)

    def _resize(self) -> None:
        self._resizing = None
        if self._login:
            self._login.resize(self._size())

    # To the caller

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()

    async def _relay(self, outlet: Outlet) -> None:
        """While the caller does not read, neither do we, and so only its own process waits."""
        while not self._cut and (data := await outlet.read()):
            if self._channel.is_closing():
                self._end(CLOSED)
                return
            self._channel.write(data, asyncssh.EXTENDED_DATA_STDERR if outlet.is_errors else None)
            await self._writable.wait()
            await self._caller.writable.wait()

    def _exit(self, status: int, why: str | None = None) -> None:
        if self._channel.is_closing():
            return
        if why and self._has_terminal:
            self._channel.write(f"pitwatch: {printable(why)}\r\n".encode())
        elif why:
            self._channel.write_stderr(f"pitwatch: {printable(why)}\n".encode())
        self._channel.exit(status)

    # The login

    async def _attend(self, login: Login, ticket: Ticket) -> None:
        caller, limit = self._caller, None
        if isinstance(guest := ticket.holder, Guest):
            why = f"a guest's {guest.minutes:g} min are up; log in again for a fresh exchange"
            limit = self._loop.call_later(guest.minutes * 60, self._end, why)
        if noted := self._is_console or caller.operator is None:  # a verb's action has an entry of its own
            caller.note("login", f"logged in from {caller.address}")
        try:
            async with asyncio.TaskGroup() as group:
                self._relays = [group.create_task(self._relay(outlet)) for outlet in login.outlets]
        finally:
            problem = self._cut
            status = await login.end(at_once=problem is not None)
            if limit:
                limit.cancel()
            caller.leave_place(self)
        if problem:
            status = 1
        elif status < 0:
            problem = None if status == -signal.SIGINT else f"the login was ended by signal {-status}"
            status = 128 - status
        if problem and self._is_console and not self._channel.is_closing():
            self._channel.write(terminal.RESTORE)
        if noted:
            caller.note("logout", f"logged out: {problem}" if problem else "logged out")
        self._exit(status, problem)

    def _end(self, why: str) -> None:
        self._cut = self._cut or why
        for relay in self._relays:
            relay.cancel()

    def _ticket(self) -> Ticket:
        """Only the console, `help` and the operator verbs have a process started for them."""
        caller, command = self._caller, self._channel.get_command() or ""
        if caller.dismissed:
            raise Refused(caller.dismissed)
        if len(command.encode()) > MAX_COMMAND_BYTES:
            raise BadInput(f"a command may have {MAX_COMMAND_BYTES:,} bytes")
        words = grammar.split(command)
        if not words and not self._has_terminal:
            raise BadInput("the console needs a terminal; use `ssh -t`, or give a verb such as `help`")
        if words[:1] == ["drill"]:
            raise BadInput("over SSH, drills run in the console: log in and type :drill")
        if words and words[0].casefold() not in ("help", "--help", "-h", *grammar.listed()):
            problem = unknown("command", words[0], grammar.listed())
            raise BadInput(problem if problem.endswith("?") else f"{problem}; `help` lists them")
        if caller.operator is None:
            return Ticket(Guest(caller.door.limits.guest_minutes), words)
        return Ticket(Operator(caller.operator.name, caller.door.settings.data), words)

    @property
    def _has_terminal(self) -> bool:
        return self._channel.get_terminal_type() is not None

    def _size(self) -> terminal.Size:
        return terminal.clamped(*self._channel.get_terminal_size()[:2])

    def _environment(self) -> Mapping[str, str]:
        return terminal.colours(self._channel.get_terminal_type(), self._channel.get_environment_bytes())
