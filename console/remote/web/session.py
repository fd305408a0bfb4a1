"""One WebSocket, joined to one login's relay.

The browser sends JSON arrays: `["stdin", keys]` and `["resize", {"width": w, "height": h}]`, and others that
a terminal has no use for. It is sent the terminal's bytes, and at the end a reason in the closing frame.
"""

import asyncio
from contextlib import suppress
from typing import Annotated

import msgspec
from aiohttp import WSMsgType, web

from console.remote import terminal
from console.remote.relay import CLOSED, Relay

PING_SECONDS = 30  # and half as long again for the answer
MAX_MESSAGE_BYTES = 256 << 10
GOODBYE_SECONDS = 1
ENVIRONMENT = {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
_MAX_REASON_BYTES = 123  # all that a closing frame holds

_Cells = Annotated[int, msgspec.Meta(ge=0)]


class _Size(msgspec.Struct):
    width: _Cells = 0
    height: _Cells = 0


class _Message(msgspec.Struct, array_like=True):
    kind: str
    value: str | _Size | None = None


def new_socket() -> web.WebSocketResponse:
    # Without compression, or a few throttled bytes could stand for very many.
    return web.WebSocketResponse(heartbeat=PING_SECONDS, max_msg_size=MAX_MESSAGE_BYTES, compress=False)


def first_size(request: web.BaseRequest) -> terminal.Size:
    try:
        size = msgspec.convert(dict(request.query), _Size, strict=False)
    except msgspec.ValidationError:  # a hidden tab has no size yet, and sends one when it has
        return terminal.USUAL
    return terminal.clamped(size.width, size.height)


async def attend(socket: web.WebSocketResponse, relay: Relay) -> str | None:
    """Until the login has ended. Returns the problem that ended it, if any did."""
    reading = asyncio.create_task(_read(socket, relay))
    _, problem = await relay.ended
    await say_goodbye(socket, problem or "the console was closed")
    reading.cancel()
    return problem


async def say_goodbye(socket: web.WebSocketResponse, reason: str) -> None:
    with suppress(TimeoutError, ConnectionError):
        async with asyncio.timeout(GOODBYE_SECONDS):
            await socket.close(message=reason.encode("ascii", "replace")[:_MAX_REASON_BYTES])


async def _read(socket: web.WebSocketResponse, relay: Relay) -> None:
    try:
        async for frame in socket:
            if frame.type is not WSMsgType.TEXT:
                return
            match msgspec.json.decode(frame.data, type=_Message):
                case _Message("stdin", str(keys)):
                    relay.type(keys.encode())
                case _Message("resize", _Size(width, height)):
                    relay.resize(terminal.clamped(width, height))
    except (msgspec.DecodeError, RecursionError):
        relay.end("the browser sent a message that cannot be read")
    except ConnectionError:
        pass
    finally:
        relay.end(CLOSED)
