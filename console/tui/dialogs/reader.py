"""Text to read, scroll and copy: the help, an event's details, a report."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import NamedTuple

from console.tui.dialogs.dialog import Dialog, key_hints
from console.tui.spans import BLANK, Line, Span, fit, hanging, plain, toned
from console.tui.widgets.panel import Contents
from mock_exchange.basics.errors import PitwatchError

_STEPS = {"down": 1, "j": 1, "up": -1, "k": -1}
_STEPS |= dict.fromkeys(("end", "G"), sys.maxsize) | dict.fromkeys(("home", "g"), -sys.maxsize)
_PAGES = {"pagedown": 1, "ctrl+f": 1, " ": 1, "pageup": -1, "ctrl+b": -1}

LaidOut = Callable[[int], Iterable[Line]]  # a text whose lines depend on the width


class Offer(NamedTuple):
    """A key that closes the text, and does something more with it."""

    key: str
    label: str
    run: Callable[[], None]


class Reader(Dialog):
    def __init__(self, heading: Line, lines: list[Line]) -> None:
        super().__init__()
        self._top = 0
        self._page = 1
        self._copied = False
        self.show(heading, lines)

    def show(self, heading: Line, lines: list[Line] | LaidOut, offers: Sequence[Offer] = ()) -> None:
        self._heading = toned(heading, "bold")
        self._lines: LaidOut = lines if callable(lines) else lambda _: lines
        self._offers = {offer.key: offer for offer in offers}
        self._wrapped: tuple[int, list[Line]] = (0, [])  # for the latest width

    @classmethod
    def of_text(cls, title: str, text: str) -> "Reader":
        return cls([Span(title)], [[Span(line)] for line in text.splitlines()])

    def contents(self, width: int, height: int) -> Contents:
        if self._wrapped[0] != width:
            self._wrapped = width, hanging(self._lines(width - 2), max(2, width - 2))
        lines = self._wrapped[1]
        self._page = max(1, height - 4)
        self._top = max(0, min(self._top, len(lines) - self._page))
        shown = [[Span(" "), *line] for line in lines[self._top : self._top + self._page]]
        hints = [("c", "✔ copied" if self._copied else "copy")]
        hints += [(offer.key, offer.label) for offer in reversed(self._offers.values())]
        keys = key_hints(*hints, ("escape", "close"), width=width)
        return Contents(self._heading, [BLANK, *shown, self._place(len(lines), width)], keys)

    def _place(self, lines: int, width: int) -> Line:
        if lines <= self._page:
            return BLANK
        turns = [
            Span(" ↑ ", "accent", "screen.press('pageup')"),
            Span(f"{self._top + self._page:,} of {lines:,}", "muted"),
            Span(" ↓ ", "accent", "screen.press('pagedown')"),
        ]
        return fit(turns, width, right=True)

    def handle(self, key: str) -> None:
        self._top += _STEPS.get(key, 0) + _PAGES.get(key, 0) * self._page
        if key == "c":
            self.app.copy_to_clipboard("\n".join(map(plain, self._lines(sys.maxsize))))
            self._copied = True
        elif key in self._offers:
            self.close()
            self._offers[key].run()
        elif key in ("escape", "q", "enter", "?"):
            self.close()

    def on_mouse_scroll_down(self) -> None:
        self.press("down")

    def on_mouse_scroll_up(self) -> None:
        self.press("up")


class SlowReader(Reader):
    """Opens at once on a text that takes a while to get, so that Esc can always leave."""

    def __init__(self, title: str, meanwhile: str, fill: Callable[[Reader], Awaitable[None]]) -> None:
        super().__init__([Span(title)], [[Span(meanwhile, "muted")]])
        self._fill = fill
        self._filled = asyncio.Event()

    def on_mount(self) -> None:
        self.run_worker(self._wait())

    async def ready_for(self, key: str) -> None:
        await super().ready_for(key)
        if key not in ("escape", "q"):
            await self._filled.wait()

    async def _wait(self) -> None:
        try:
            await self._fill(self)
        except PitwatchError as error:
            self.show(self._heading, [[Span(f"✖ {error}", "logged_off")]])
        self._filled.set()
        self.frame.redraw()
