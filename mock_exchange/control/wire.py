"""Frames on the control socket: a length, then MessagePack. Private to one installed version."""

import getpass
import socket
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
from msgspec import Raw, Struct

from mock_exchange.basics.errors import BadUsage, Refused, Unreachable
from mock_exchange.basics.folder import DataFolder

if TYPE_CHECKING:
    import asyncio

VERSION = 3
LENGTH_BYTES = 4
_NOTHING = Raw(msgspec.msgpack.encode(None))

T = TypeVar("T")


class Hello(Struct):
    version: int
    user: str
    operator: str | None
    read_only: bool
    console: bool
    trainee: bool = False


class Request(Struct):
    verb: str
    arguments: Raw


class Reply(Struct):
    answer: Raw = _NOTHING
    refusal: str | None = None
    bad_usage: bool = False
    is_partial: bool = False  # more is to come; the answer is a page of the first rows, or nothing as yet

    def check(self) -> None:
        if self.refusal is not None:
            raise (BadUsage if self.bad_usage else Refused)(self.refusal)


class Answer:
    """One answer, put together from its replies, since a long table comes in parts."""

    def __init__(self, kind: Any) -> None:
        self.whole: Any = None
        self._kind = kind
        self._rows: list[object] = []

    def add(self, reply: Reply) -> bool:
        """Returns whether more is to come."""
        reply.check()
        if not reply.is_partial:
            self.whole = msgspec.msgpack.decode(reply.answer, type=self._kind)
            if self._rows:
                self.whole.rows[:0] = self._rows
        elif part := msgspec.msgpack.decode(reply.answer, type=self._kind | None):
            self._rows += part.rows
        return reply.is_partial


def hello(
    operator: str | None,
    *,
    read_only: bool = False,
    console: bool = False,
    trainee: str | None = None,
    user: str | None = None,
) -> Hello:
    return Hello(VERSION, trainee or user or local_user(), operator, read_only, console, trainee is not None)


def raw(value: object) -> Raw:
    return Raw(msgspec.msgpack.encode(value))


def frame(message: Hello | Request | Reply) -> bytes:
    body = msgspec.msgpack.encode(message)
    return len(body).to_bytes(LENGTH_BYTES) + body


async def read(reader: "asyncio.StreamReader", kind: type[T], max_bytes: int = 1 << 31) -> T:
    length = int.from_bytes(await reader.readexactly(LENGTH_BYTES))
    if length > max_bytes:
        raise msgspec.DecodeError(f"a frame of {length:,} bytes is over the limit of {max_bytes:,}")
    return msgspec.msgpack.decode(await reader.readexactly(length), type=kind)


def local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's uid may have no name
        return "local"


def connect(folder: DataFolder) -> socket.socket:
    """Connect without waiting. An exchange whose queue of callers is full counts as not answering."""
    connection = socket.socket(socket.AF_UNIX)
    connection.setblocking(False)
    try:
        with folder.socket_path() as path:
            connection.connect(path)
    except OSError:
        connection.close()
        raise
    return connection


def unreachable(folder: DataFolder, error: OSError | EOFError) -> Unreachable:
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return Unreachable(f"no exchange is running in {folder.path}; start one with `pitwatch serve`")
    if isinstance(error, TimeoutError | BlockingIOError):
        return Unreachable("the exchange is not answering")
    if isinstance(error, EOFError | ConnectionError):
        return Unreachable("the exchange closed the connection")
    return Unreachable(f"cannot reach the exchange in {folder.path}: {error.strerror}")
