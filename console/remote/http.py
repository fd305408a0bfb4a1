"""What the web console and the API share: an HTTP port whose connections are throttled and counted."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any, cast

from aiohttp import web
from aiohttp.http import HttpProcessingError

from console.remote.capacity import PendingConnections, accept
from console.remote.throttle import Throttle


class Connection(Throttle):
    is_operator = False

    def __init__(self, protocol: asyncio.Protocol, pending: PendingConnections) -> None:
        super().__init__(protocol)
        self._pending = pending

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.address: str = (transport.get_extra_info("peername") or ["an unknown address"])[0]
        self._pending.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._pending.discard(self)
        super().connection_lost(exc)
        self.writable.set()  # a login that outlasts it must not wait for it

    def hang_up(self, why: str) -> None:
        self._transport.abort()


def connection_of(request: web.BaseRequest) -> Connection | None:
    return cast(Connection, request.transport.get_protocol()) if request.transport else None


async def listen(
    descriptor: int,
    answer: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]],
    pending: PendingConnections,
    log: logging.Logger,
    **options: Any,
) -> asyncio.Server:
    # aiohttp logs a traceback for whatever is not HTTP. It has answered 400, and that is enough.
    log.addFilter(lambda line: not (line.exc_info and isinstance(line.exc_info[1], HttpProcessingError)))
    server = web.Server(answer, access_log=None, logger=log, auto_decompress=False, **options)
    return await accept(descriptor, lambda: Connection(server(), pending))
