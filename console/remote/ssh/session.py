"""One SSH channel: it decides what its command asks for, and joins the channel to that login's relay."""

import asyncio
from collections.abc import Mapping
from typing import Literal, Protocol

import asyncssh

from console.remote import terminal
from console.remote.capacity import Kind, LoginSlots
from console.remote.messages import Guest, LoginRequest, Operator
from console.remote.relay import CLOSED, Relay
from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.basics.text import excerpt, printable, unknown
from mock_exchange.control import grammar
from mock_exchange.control.answers.status import Identity

MAX_COMMAND_BYTES = 16 << 10
REFUSE_AFTER_SECONDS = 0.02  # some clients fail on a channel that closes in the same breath as it starts
FINISH_VERB_SECONDS = 5


class Parent(Protocol):
    """What a session needs of its connection."""

    slots: LoginSlots
    address: str
    writable: asyncio.Event
    operator: Identity | None
    dismissed: str | None

    def refuse(self, what: str) -> Literal[False]: ...
    def note(self, kind: Literal["login", "logout"], text: str) -> None: ...
    def login_started(self, session: "Session") -> None: ...
    def login_ended(self, session: "Session") -> None: ...
    def session_closed(self, session: "Session") -> None: ...


class Session(asyncssh.SSHServerSession[bytes]):
    """Once it has started, a subclass finds out whose login it is for, and calls `begin`."""

    def __init__(self, connection: Parent) -> None:
        self._connection = connection
        self._relay: Relay | None = None
        self._writable = asyncio.Event()
        self._writable.set()

    def connection_made(self, chan: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = chan

    def connection_lost(self, exc: Exception | None) -> None:
        self._connection.session_closed(self)
        if self._relay:
            self._relay.end(CLOSED)

    def shell_requested(self) -> bool:
        return True

    def exec_requested(self, command: str) -> bool:
        return True

    def subsystem_requested(self, subsystem: str) -> bool:
        return self._connection.refuse(f"the subsystem {excerpt(subsystem, 32)}")

    def begin(self, relay: Relay) -> None:
        self._relay = relay
        self._connection.login_started(self)
        self._task = asyncio.create_task(self._attend(relay))

    async def dismiss(self, why: str) -> None:
        if (relay := self._relay) is None:
            return
        if not relay.is_console:  # it may be the very verb that replaced this key
            relay.type(terminal.ERASE_LINE + terminal.END_OF_INPUT)
            await asyncio.wait([self._task], timeout=FINISH_VERB_SECONDS)
        relay.end(why)
        await asyncio.wait([self._task])

    # From the user

    def data_received(self, data: bytes, datatype: asyncssh.DataType) -> None:
        if self._relay and not self._connection.dismissed:
            self._relay.type(data)

    def eof_received(self) -> bool:
        if self._relay and not self._relay.is_console:
            self._relay.type(terminal.END_OF_INPUT)
        return True

    def terminal_size_changed(self, width: int, height: int, pixwidth: int, pixheight: int) -> None:
        if self._relay:
            self._relay.resize(terminal.clamped(width, height))

    # To the user

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()

    async def _send(self, data: bytes, is_errors: bool) -> None:
        if self._channel.is_closing():
            raise ConnectionError
        self._channel.write(data, asyncssh.EXTENDED_DATA_STDERR if is_errors else None)
        await self._writable.wait()
        await self._connection.writable.wait()

    def _exit(self, status: int, why: str | None = None) -> None:
        if self._channel.is_closing():
            return
        if why and self._has_terminal:
            self._channel.write(f"pitwatch: {printable(why)}\r\n".encode())
        elif why:
            self._channel.write_stderr(f"pitwatch: {printable(why)}\n".encode())
        self._channel.exit(status)

    # The login

    async def _attend(self, relay: Relay) -> None:
        connection = self._connection
        if noted := relay.is_console or connection.operator is None:  # a verb's action has its own entry
            connection.note("login", f"logged in from {connection.address}")
        try:
            status, problem = await relay.ended
        finally:
            connection.login_ended(self)
        if problem and relay.is_console and not self._channel.is_closing():
            self._channel.write(terminal.RESTORE)
        if noted:
            connection.note("logout", f"logged out: {problem}" if problem else "logged out")
        self._exit(status, problem)

    @property
    def _has_terminal(self) -> bool:
        return self._channel.get_terminal_type() is not None

    def _size(self) -> terminal.Size:
        return terminal.clamped(*self._channel.get_terminal_size()[:2])

    def _environment(self) -> Mapping[str, str]:
        return terminal.colours(self._channel.get_terminal_type(), self._channel.get_environment_bytes())


class ServeSession(Session):
    def __init__(self, connection: Parent, user: Operator | Guest) -> None:
        super().__init__(connection)
        self._user = user

    def session_started(self) -> None:
        connection, size = self._connection, self._size() if self._has_terminal else None
        kind: Kind = connection.operator.role if connection.operator else "guest"
        try:
            relay = Relay(self._request(), kind, connection.slots, self._environment(), size, self._send)
        except PitwatchError as error:
            connection.refuse(f"{excerpt(self._channel.get_command() or 'a console')}: {error}")
            asyncio.get_running_loop().call_later(
                REFUSE_AFTER_SECONDS, self._exit, error.exit_status, str(error)
            )
            return
        self.begin(relay)

    def _request(self) -> LoginRequest:
        """Only the console, `help`, `expect` and the operator verbs have a process started for them."""
        connection, command = self._connection, self._channel.get_command() or ""
        if connection.dismissed:
            raise Refused(connection.dismissed)
        if len(command.encode()) > MAX_COMMAND_BYTES:
            raise BadInput(f"a command may have {MAX_COMMAND_BYTES:,} bytes")
        words = grammar.split(command)
        if not words and not self._has_terminal:
            raise BadInput("the console needs a terminal; use `ssh -t`, or give a verb such as `help`")
        if words[:1] == ["drill"]:
            raise BadInput("over SSH, drills run in the console: log in and type :drill")
        if words and words[0].casefold() not in ("help", "--help", "-h", "expect", *grammar.listed()):
            problem = unknown("command", words[0], grammar.listed())
            raise BadInput(problem if problem.endswith("?") else f"{problem}; `help` lists them")
        return LoginRequest(self._user, words)
