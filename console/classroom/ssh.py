"""Joining over SSH. There is no key: the terminal is asked for the code and a name."""

import asyncio
import codecs
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import asyncssh

from console.classroom.room import ENDED, NameTaken, Room
from console.classroom.seat import Seat
from console.remote.capacity import PendingConnections
from console.remote.relay import CLOSED
from console.remote.ssh.connection import Connection
from console.remote.ssh.server import KEEPALIVE_SECONDS, KEEPALIVES_MISSED, listening
from console.remote.ssh.session import REFUSE_AFTER_SECONDS, Session
from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.basics.text import printable

TRIES = 3  # at each question
_MAX_TYPED = 64  # characters in an answer
_KEY = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1bO.|\r\n|.", re.DOTALL)


@asynccontextmanager
async def serving(room: Room, listener: int, host_key: asyncssh.SSHKey) -> AsyncIterator[None]:
    connections: set[Connection] = set()
    pending = PendingConnections(room.limits)
    async with listening(
        listener, host_key, lambda: _Connection(room, pending, connections), connections, ENDED
    ):
        yield


class _Connection(Connection):
    def __init__(self, room: Room, pending: PendingConnections, connections: set[Connection]) -> None:
        super().__init__(room.slots, pending, connections)
        self._room = room

    def begin_auth(self, username: str) -> bool:
        return False

    def new_session(self) -> Session:
        return _Joining(self, self._room)

    async def answers_within(self, seconds: float) -> bool:
        """asyncssh has no ping, but it closes a connection that misses its keepalives."""
        self._ssh.set_keepalive(seconds / 4, 2)
        try:
            await asyncio.sleep(seconds)
        finally:
            self._ssh.set_keepalive(KEEPALIVE_SECONDS, KEEPALIVES_MISSED)
        return not self._ssh.is_closed()


class _Joining(Session):
    def __init__(self, connection: _Connection, room: Room) -> None:
        super().__init__(connection)
        self._probe = connection.answers_within
        self._room = room
        self._keys: asyncio.Queue[str] = asyncio.Queue(4 * _MAX_TYPED)
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._joining: asyncio.Task[None] | None = None

    def session_started(self) -> None:
        self._joining = asyncio.create_task(self._join())

    def connection_lost(self, exc: Exception | None) -> None:
        if self._joining:
            self._joining.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes, datatype: asyncssh.DataType) -> None:
        if self._relay:
            super().data_received(data, datatype)
            return
        with suppress(asyncio.QueueFull):  # far more than any answer
            for key in _KEY.findall(self._decoder.decode(data)):
                self._keys.put_nowait(key)

    async def _join(self) -> None:
        try:
            if self._channel.get_command() or not self._has_terminal:
                await asyncio.sleep(REFUSE_AFTER_SECONDS)
                raise BadInput("a class has only the console; run `ssh` in a terminal, with no command")
            await self._say("Pitwatch: a class on the Trade Desk\r\n\r\n")
            await self._pass_the_door()
            seat = await self._find_seat()
            self.begin(
                self._room.log_in(seat, "ssh", self._probe, self._environment(), self._size(), self._send)
            )
        except PitwatchError as error:
            self._exit(error.exit_status, str(error))
        except (EOFError, ConnectionError):
            self._exit(1, CLOSED)

    async def _pass_the_door(self) -> None:
        for _ in range(TRIES):
            try:
                return await self._room.door.check(await self._ask("Join code: "), self._connection.address)
            except Refused as refusal:
                await self._object(refusal)
        raise Refused(f"the code was wrong {TRIES} times")

    async def _find_seat(self) -> Seat:
        for _ in range(TRIES):
            name = await self._ask("Your name: ")
            try:
                try:
                    return await self._room.seat_for(name, is_returning=False)
                except NameTaken as taken:
                    if (await self._ask(f"{taken}. Is that you? [y/n] ")).casefold() in ("y", "yes"):
                        return await self._room.seat_for(name, is_returning=True)
                    await self._say("Then add a letter or two to tell you apart.\r\n")
            except BadInput as problem:
                await self._object(problem)
        raise Refused("no name would do")

    async def _ask(self, question: str) -> str:
        """The terminal is raw, so this does its echoing and its rubbing out."""
        answer = ""
        while True:
            await self._say(f"\r{question}{answer}\x1b[K")
            key = await self._keys.get()
            if key in ("\x03", "\x04"):
                await self._say("\r\n")
                raise EOFError
            if key in ("\r", "\n", "\r\n"):
                await self._say("\r\n")
                return answer.strip()
            if key in ("\x7f", "\b", "\x15"):
                answer = answer[:-1] if key != "\x15" else ""
            elif key.isprintable():
                answer = (answer + key)[:_MAX_TYPED]

    async def _object(self, problem: PitwatchError) -> None:
        words = printable(str(problem))
        await self._say(f"{words[0].upper()}{words[1:]}.\r\n")

    async def _say(self, text: str) -> None:
        await self._send(text.encode(), False)
