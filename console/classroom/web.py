"""Joining in a browser. The page asks for the code and a name, and gives them when it opens its WebSocket."""

from functools import partial

from aiohttp import web

from console.classroom.room import NameTaken, Room
from console.remote.messages import WebSettings
from console.remote.web import pages
from console.remote.web.session import ENVIRONMENT, Page, Visit
from console.remote.web.site import Site

_PATH = "/class"
_NAME_TAKEN = 4409  # the closing code at which join.js asks "is that you?"


class ClassSite(Site):
    def __init__(self, room: Room, settings: WebSettings) -> None:
        super().__init__(settings.names, room.limits, [_PATH])
        self._room = room

    def page(self, path: str) -> web.Response | None:
        if path == "/":
            return pages.redirect(_PATH)
        return pages.joining() if path == _PATH else None

    async def log_in(self, path: str, page: Page, request: web.BaseRequest) -> Visit:
        room, given = self._room, request.query
        await room.door.check(given.get("code", ""), request.remote or "an unknown address")
        try:
            seat = await room.seat_for(given.get("name", ""), is_returning=given.get("returning") == "true")
        except NameTaken as taken:
            await page.say_goodbye(str(taken), _NAME_TAKEN)
            raise
        return Visit(partial(room.log_in, seat, "web", page.answers_within, ENVIRONMENT, page.size), 0)
