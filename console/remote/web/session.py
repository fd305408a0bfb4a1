"""One visitor's login, and the WebSocket that is joined to it for now.

The browser sends JSON arrays: `["stdin", keys]` and `["resize", {"width": w, "height": h}]`, and others that
a terminal has no use for. It is sent the terminal's bytes, and at the end a reason in the closing frame. A
login that can outlast its socket first sends `["ticket", text]`, with which a reloaded page comes back to it.
"""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from console.remote import terminal
from console.remote.relay import CLOSED, Relay, Send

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


class Page:
    """The WebSocket of one load of the console's page."""

    def __init__(self, request: web.BaseRequest, writable: asyncio.Event) -> None:
        # Without compression, or a few throttled bytes could stand for very many.
        self.socket = web.WebSocketResponse(
            heartbeat=PING_SECONDS, max_msg_size=MAX_MESSAGE_BYTES, compress=False, autoping=False
        )
        self.size = _first_size(request)
        self._writable = writable
        self._answered = asyncio.Event()

    async def send(self, data: bytes) -> None:
        await self.socket.send_bytes(data)
        await self._writable.wait()

    async def answers_within(self, seconds: float) -> bool:
        self._answered.clear()
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(seconds):
                await self.socket.ping()
                await self._answered.wait()
        return self._answered.is_set()

    async def say_goodbye(self, reason: str, code: int = WSCloseCode.OK) -> None:
        shortened = reason.encode()[:_MAX_REASON_BYTES].decode(errors="ignore")
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(GOODBYE_SECONDS):
                await self.socket.close(code=code, message=shortened.encode())

    async def type_into(self, relay: Relay) -> None:
        """Until the socket closes."""
        try:
            async for frame in self.socket:
                if frame.type is WSMsgType.PING:
                    await self.socket.pong(frame.data)
                elif frame.type is WSMsgType.PONG:
                    self._answered.set()
                elif frame.type is WSMsgType.TEXT:
                    _obey(msgspec.json.decode(frame.data, type=_Message), relay)
                else:
                    return
        except (msgspec.DecodeError, RecursionError):
            relay.end("the browser sent a message that cannot be read")
        except ConnectionError:
            pass


class Visit:
    def __init__(self, start: Callable[[Send], Relay], keep_seconds: float) -> None:
        """Once its page has gone, the login is kept for `keep_seconds`. Raises what `start` raises."""
        self.relay = start(self._send)
        self.ticket = secrets.token_urlsafe(16)
        self._keep_seconds = keep_seconds
        self._loop = asyncio.get_running_loop()
        self._page: Page | None = None
        self._reading: asyncio.Task[None] | None = None
        self._expiry: asyncio.TimerHandle | None = None

    @property
    def seconds_left_alone(self) -> float:
        return self._loop.time() - self._expiry.when() + self._keep_seconds if self._expiry else 0

    async def attend(self, page: Page) -> None:
        """Until the login ends, the page goes, or another page with the ticket takes over."""
        is_return, self._page = self._reading is not None, page
        if self._reading:
            self._reading.cancel()
        if self._expiry:
            self._expiry.cancel()
            self._expiry = None
        reading = self._reading = asyncio.create_task(self._serve(page, is_return))
        await asyncio.wait([reading, self.relay.ended], return_when=asyncio.FIRST_COMPLETED)
        if self.relay.ended.done():
            await page.say_goodbye(self.relay.ended.result().problem or "the console was closed")
            reading.cancel()
        elif self._page is not page:
            await page.say_goodbye("this console is now open in another tab")
        elif self._keep_seconds and not self.relay.is_ending:
            self._page = None
            self._expiry = self._loop.call_later(self._keep_seconds, self.relay.end, CLOSED)
        else:
            self.relay.end(CLOSED)
            await page.say_goodbye((await self.relay.ended).problem or CLOSED)

    async def _serve(self, page: Page, is_return: bool) -> None:
        with suppress(ConnectionError):
            if self._keep_seconds:
                await page.socket.send_json(["ticket", self.ticket])
            if is_return:
                await page.send(terminal.SET_UP)
                self.relay.resize(page.size)
                self.relay.type(terminal.REPAINT)
            await page.type_into(self.relay)

    async def _send(self, data: bytes, _: bool) -> None:
        """With no page, the console draws for nobody, so that its drill goes on."""
        if self._page:
            with suppress(ConnectionError):  # which `attend` also hears of
                await self._page.send(data)


def _obey(message: _Message, relay: Relay) -> None:
    match message:
        case _Message("stdin", str(keys)):
            relay.type(keys.encode())
        case _Message("resize", _Size(width, height)):
            relay.resize(terminal.clamped(width, height))


def _first_size(request: web.BaseRequest) -> terminal.Size:
    try:
        size = msgspec.convert(dict(request.query), _Size, strict=False)
    except msgspec.ValidationError:  # a hidden tab has no size yet, and sends one when it has
        return terminal.USUAL
    return terminal.clamped(size.width, size.height)
