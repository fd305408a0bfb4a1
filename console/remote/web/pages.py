"""All that the web server can send: a few pages, and a few files that are read once, at the start."""

import html
from importlib.resources import files
from string import Template

from aiohttp import web

_OURS, _THEIRS = files(__package__) / "static", files("textual_serve") / "static"
_FILES = {
    f"/static/{file.name}": (file.read_bytes(), content_type)
    for file, content_type in [
        (_OURS / "page.css", "text/css"),
        *((_OURS / f"{name}.js", "text/javascript") for name in ("page", "errands", "join", "touch")),
        (_THEIRS / "css" / "xterm.css", "text/css"),
        (_THEIRS / "js" / "textual.js", "text/javascript"),
        (_THEIRS / "fonts" / "RobotoMono-VariableFont_wght.ttf", "font/ttf"),
    ]
}
_HEADERS = {
    # The browser itself then refuses anything from elsewhere. The emulator writes style elements.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_FRAME, _CONSOLE, _JOIN, _CHOICE, _NOTICE = (
    Template((_OURS / f"{name}.html").read_text("utf-8"))
    for name in ("frame", "console", "join", "choice", "notice")
)


def static(path: str) -> web.Response:
    if path not in _FILES:
        return notice(404, "there is no such page")
    body, content_type = _FILES[path]
    return web.Response(
        body=body, content_type=content_type, headers={**_HEADERS, "Cache-Control": "max-age=3600"}
    )


def redirect(path: str) -> web.Response:
    return web.Response(status=302, headers={"Location": path})


def text(words: str) -> web.Response:
    return web.Response(text=words, headers={**_HEADERS, "Cache-Control": "no-store"})


def console(status: int = 200) -> web.Response:
    return _page(_CONSOLE.substitute(), status)


def joining() -> web.Response:
    return _page(_CONSOLE.substitute() + _JOIN.substitute())


def choice(guest_minutes: float) -> web.Response:
    return _page(_CHOICE.substitute(minutes=f"{guest_minutes:g}"))


def notice(status: int, words: str) -> web.Response:
    return _page(_NOTICE.substitute(text=html.escape(words)), status)


def _page(body: str, status: int = 200) -> web.Response:
    return web.Response(
        text=_FRAME.substitute(body=body),
        status=status,
        content_type="text/html",
        headers={**_HEADERS, "Cache-Control": "no-store"},
    )
