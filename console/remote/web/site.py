"""What any web server of ours does: it checks each request, and answers with a page, a file or a login."""

import asyncio
import ipaddress
import logging
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from aiohttp import web

from console.remote import hosts, http
from console.remote.capacity import PendingConnections
from console.remote.relay import CLOSE_WITHIN_SECONDS, SHUTTING_DOWN
from console.remote.web import pages
from console.remote.web.session import Page, Visit
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Ssh

log = logging.getLogger("pitwatch.web")


class Site:
    """A subclass says which pages there are, and whom their WebSockets log in."""

    def __init__(self, names: Collection[str], limits: Ssh, consoles: Collection[str]) -> None:
        """`consoles` are the paths of the pages that have a WebSocket."""
        self.visits: dict[str, Visit] = {}  # by ticket
        self._names = names
        self._consoles = consoles
        self._on_loopback = True
        self._pending = PendingConnections(limits)  # apart from SSH's, so that no browser can push one out
        self._attending: set[asyncio.Task[None]] = set()
        self._is_closing = False

    def page(self, path: str) -> web.Response | None:
        raise NotImplementedError

    async def log_in(self, path: str, page: Page, request: web.BaseRequest) -> Visit:
        """Raises a `PitwatchError`, whose words the visitor is shown."""
        raise NotImplementedError

    @asynccontextmanager
    async def serving(self, listener: int) -> AsyncIterator[None]:
        server = await http.listen(listener, self._answer, self._pending, log)
        self._on_loopback = ipaddress.ip_address(server.sockets[0].getsockname()[0]).is_loopback
        try:
            yield
        finally:
            server.close()
            self._is_closing = True
            for visit in self.visits.values():
                visit.relay.end(SHUTTING_DOWN)
            if endings := [*self._attending, *(visit.relay.ended for visit in self.visits.values())]:
                await asyncio.wait(endings, timeout=CLOSE_WITHIN_SECONDS)

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        response = await self._route(request)
        response.force_close()  # a browser would keep six connections open, and each counts as pending
        return response

    async def _route(self, request: web.BaseRequest) -> web.StreamResponse:
        host, path = request.headers.get("Host", ""), request.path
        if not hosts.is_our_host(host, self._names, on_loopback=self._on_loopback):
            return pages.notice(403, f"this server is not {excerpt(host)}, unless `--web-name` says so")
        if not hosts.is_our_origin(request.headers.get("Origin"), host):
            return pages.notice(403, "a page from elsewhere may not use this server")
        if request.method not in ("GET", "HEAD"):
            return web.Response(status=405, headers={"Allow": "GET, HEAD"})
        if path == "/why":
            return pages.text(_why_no_socket(request.query.get("origin"), host))
        if path.endswith("/ws") and path.removesuffix("/ws") in self._consoles:
            return await self._open_socket(path.removesuffix("/ws"), request)
        # textual.js takes instructions from the query, such as an address to fetch.
        if path.rstrip("/") in self._consoles and (path.endswith("/") or request.query_string):
            return pages.redirect(path.rstrip("/"))
        page = self.page(path)
        return pages.static(path) if page is None else page

    async def _open_socket(self, path: str, request: web.BaseRequest) -> web.StreamResponse:
        connection = http.connection_of(request)
        if not connection or not (page := Page(request, connection.writable)).socket.can_prepare(request):
            return pages.notice(400, "this address is for the console's WebSocket")
        await page.socket.prepare(request)
        attending = asyncio.create_task(self._attend(path, page, request, connection))
        self._attending.add(attending)
        try:
            await attending
        finally:
            self._attending.discard(attending)
            connection.hang_up("the login has ended")  # a close would wait for a browser that does not read
        return page.socket

    async def _attend(
        self, path: str, page: Page, request: web.BaseRequest, connection: http.Connection
    ) -> None:
        if self._is_closing:
            await page.say_goodbye(SHUTTING_DOWN)
            return
        visit = self.visits.get(request.query.get("ticket", ""))
        if visit is None or visit.relay.is_ending:
            try:
                visit = await self.log_in(path, page, request)
            except PitwatchError as refusal:
                await page.say_goodbye(str(refusal))
                return
            self.visits[ticket := visit.ticket] = visit
            visit.relay.ended.add_done_callback(lambda _: self.visits.pop(ticket))
        self._pending.discard(connection)
        await visit.attend(page)


def _why_no_socket(origin: str | None, host: str) -> str:
    """A browser does not tell a page why its WebSocket was refused, so the page asks."""
    if hosts.is_our_origin(origin, host):
        return "the server answers, but no WebSocket gets through; a proxy must pass on the Upgrade header"
    return (
        f"this page came from {excerpt(origin or '')}, but the server was asked for {excerpt(host)}; "
        "a proxy must pass on the Host header, and `--web-name` must give that name"
    )
