"""The web server: it checks each request, and answers with a page, a file or a login."""

import asyncio
import ipaddress
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from console.remote import hosts, http
from console.remote.capacity import Kind, LoginSlots, PendingConnections
from console.remote.messages import Guest, LoginRequest, Settings, Watcher, WebSettings
from console.remote.relay import CLOSE_WITHIN_SECONDS, SHUTTING_DOWN, Relay
from console.remote.web import pages, session
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import excerpt

log = logging.getLogger("pitwatch.web")


@asynccontextmanager
async def serving(settings: Settings, own: WebSettings, slots: LoginSlots) -> AsyncIterator[None]:
    pending = PendingConnections(settings.limits)  # apart from SSH's, so that no browser can push one out
    site = _Site(settings, own, slots, pending)
    server = await http.listen(own.listener, site.answer, pending, log)
    site.on_loopback = ipaddress.ip_address(server.sockets[0].getsockname()[0]).is_loopback
    try:
        yield
    finally:
        server.close()
        await site.end_logins()


class _Site:
    def __init__(
        self, settings: Settings, own: WebSettings, slots: LoginSlots, pending: PendingConnections
    ) -> None:
        self.on_loopback = True
        self._names = own.names
        self._guest_minutes = settings.limits.guest_minutes
        self._slots = slots
        self._pending = pending
        self._logins: dict[Relay, asyncio.Task[str | None]] = {}
        self._offers: dict[str, tuple[Kind, Guest | Watcher]] = {}  # by the path of the page
        if settings.guests:
            self._offers["/guest"] = "guest", Guest(self._guest_minutes)
        if own.watch:
            self._offers["/watch"] = "watcher", Watcher(settings.data)

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        response = await self._route(request)
        response.force_close()  # a browser would keep six connections open, and each counts as pending
        return response

    async def end_logins(self) -> None:
        self._offers.clear()
        for relay in self._logins:
            relay.end(SHUTTING_DOWN)
        if self._logins:
            await asyncio.wait(self._logins.values(), timeout=CLOSE_WITHIN_SECONDS)

    async def _route(self, request: web.BaseRequest) -> web.StreamResponse:
        host, path = request.headers.get("Host", ""), request.path
        if not hosts.is_our_host(host, self._names, on_loopback=self.on_loopback):
            return pages.notice(403, f"this server is not {excerpt(host)}, unless `serve --web-name` says so")
        if not hosts.is_our_origin(request.headers.get("Origin"), host):
            return pages.notice(403, "a page from elsewhere may not use this server")
        if request.method not in ("GET", "HEAD"):
            return web.Response(status=405, headers={"Allow": "GET, HEAD"})
        if path.endswith("/ws") and (offer := self._offers.get(path.removesuffix("/ws"))):
            return await self._log_in(request, *offer)
        if path == "/" and len(self._offers) > 1:
            return pages.choice(self._guest_minutes)
        if path == "/" and self._offers:
            return _redirect(*self._offers)
        if path in self._offers:
            # textual.js takes instructions from the query, such as an address to fetch.
            return _redirect(path) if request.query_string else self._console_page(self._offers[path][0])
        return pages.static(path)

    def _console_page(self, kind: Kind) -> web.Response:
        try:
            self._slots.check(kind)
        except Refused as full:
            return pages.notice(503, str(full))
        return pages.console()

    async def _log_in(
        self, request: web.BaseRequest, kind: Kind, user: Guest | Watcher
    ) -> web.StreamResponse:
        socket = session.new_socket()
        if (connection := http.connection_of(request)) is None or not socket.can_prepare(request):
            return pages.notice(400, "this address is for the console's WebSocket")

        async def send(data: bytes, _: bool) -> None:
            await socket.send_bytes(data)
            await connection.writable.wait()

        await socket.prepare(request)
        size = session.first_size(request)
        try:
            relay = Relay(LoginRequest(user, []), kind, self._slots, session.ENVIRONMENT, size, send)
        except Refused as refusal:
            await session.say_goodbye(socket, str(refusal))
            return socket
        self._pending.discard(connection)
        log.info("a %s logged in from %s", kind, connection.address)
        self._logins[relay] = asyncio.create_task(session.attend(socket, relay))
        try:
            problem = await self._logins[relay]
        finally:
            del self._logins[relay]
            connection.hang_up("the login has ended")  # a close would wait for a browser that does not read
        log.info("a %s logged out%s", kind, f": {problem}" if problem else "")
        return socket


def _redirect(path: str) -> web.Response:
    return web.Response(status=302, headers={"Location": path})
