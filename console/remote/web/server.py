"""The site that `pitwatch serve` offers: a sandbox for a guest, and the real exchange for a watcher."""

import asyncio
from contextlib import AbstractAsyncContextManager
from functools import partial

from aiohttp import web

from console.remote.capacity import Kind, LoginSlots
from console.remote.messages import Guest, LoginRequest, Settings, Watcher, WebSettings
from console.remote.relay import Ending, Relay
from console.remote.web import pages
from console.remote.web.session import ENVIRONMENT, Page, Visit
from console.remote.web.site import Site, log
from mock_exchange.basics.errors import Refused

KEEP_SANDBOX_SECONDS = 120  # for a reload, or a phone that has gone to sleep
GIVE_WAY_AFTER_SECONDS = 10  # to a newcomer, if there is no other place


def serving(settings: Settings, own: WebSettings, slots: LoginSlots) -> AbstractAsyncContextManager[None]:
    return _GuestsAndWatchers(settings, own, slots).serving(own.listener)


class _GuestsAndWatchers(Site):
    def __init__(self, settings: Settings, own: WebSettings, slots: LoginSlots) -> None:
        self._guest_minutes = settings.limits.guest_minutes
        self._slots = slots
        self._offers: dict[str, tuple[Kind, Guest | Watcher]] = {}  # by the path of the page
        if settings.guests:
            self._offers["/guest"] = "guest", Guest(self._guest_minutes)
        if own.watch:
            self._offers["/watch"] = "watcher", Watcher(settings.data)
        super().__init__(own.names, settings.limits, self._offers)

    def page(self, path: str) -> web.Response | None:
        if path == "/":
            return (
                pages.choice(self._guest_minutes) if len(self._offers) > 1 else pages.redirect(*self._offers)
            )
        if path not in self._offers:
            return None
        # Even a full server sends the console, since only the page knows whether it has a ticket.
        return pages.console(503 if self._is_full(self._offers[path][0]) else 200)

    async def log_in(self, path: str, page: Page, request: web.BaseRequest) -> Visit:
        kind, user = self._offers[path]
        if kind == "guest" and self._is_full(kind):
            await self._end_an_abandoned_sandbox()
        login = LoginRequest(user, [], in_browser=True)
        visit = Visit(
            partial(Relay, login, kind, self._slots, ENVIRONMENT, page.size),
            KEEP_SANDBOX_SECONDS if kind == "guest" else 0,
        )
        log.info("a %s logged in from %s", kind, request.remote)
        visit.relay.ended.add_done_callback(partial(_log_out, kind))
        return visit

    def _is_full(self, kind: Kind) -> bool:
        try:
            self._slots.check(kind)
        except Refused:
            return True
        return False

    async def _end_an_abandoned_sandbox(self) -> None:
        visit = max(self.visits.values(), key=lambda each: each.seconds_left_alone, default=None)
        if visit and visit.seconds_left_alone >= GIVE_WAY_AFTER_SECONDS:
            visit.relay.end("the page had gone, and another guest needed the place")
            await asyncio.wait([visit.relay.ended])


def _log_out(kind: Kind, ended: asyncio.Task[Ending]) -> None:
    problem = not ended.cancelled() and ended.result().problem
    log.info("a %s logged out%s", kind, f": {problem}" if problem else "")
