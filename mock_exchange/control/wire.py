"""Frames on the control socket: a length, then MessagePack. Private to one installed version."""

import asyncio
import getpass
from typing import TypeVar

import msgspec
from msgspec import Raw, Struct

VERSION = 2
_LENGTH_BYTES = 4
_NOTHING = Raw(msgspec.msgpack.encode(None))

T = TypeVar("T")


class Hello(Struct):
    version: int
    user: str
    operator: str | None
    read_only: bool
    console: bool


class Request(Struct):
    verb: str
    arguments: Raw


class Reply(Struct):
    answer: Raw = _NOTHING
    refusal: str | None = None
    bad_usage: bool = False
    is_partial: bool = False  # more is to come; the answer is a page of the first rows, or nothing as yet


def raw(value: object) -> Raw:
    return Raw(msgspec.msgpack.encode(value))


def frame(message: Hello | Request | Reply) -> bytes:
    body = msgspec.msgpack.encode(message)
    return len(body).to_bytes(_LENGTH_BYTES) + body


async def read(reader: asyncio.StreamReader, kind: type[T], max_bytes: int = 1 << 31) -> T:
    length = int.from_bytes(await reader.readexactly(_LENGTH_BYTES))
    if length > max_bytes:
        raise msgspec.DecodeError(f"a frame of {length:,} bytes is over the limit of {max_bytes:,}")
    return msgspec.msgpack.decode(await reader.readexactly(length), type=kind)


def local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's uid may have no name
        return "local"
