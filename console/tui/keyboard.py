"""Applies keys and clicks one at a time, so that the result does not depend on how fast they came.

Textual hands a key to whichever widget has the focus, and each widget has a queue of its own, so keys
that arrive together can overtake each other. Here all input joins one queue instead. Before each key, the
screen on top is asked to get ready for it: to finish loading the rows that an earlier key asked for, or to
paint the preview that Enter is about to confirm. The key is then applied by a plain call.

A key does not wait for an exchange that has stopped answering. It is applied to the screen as it stands,
which refuses to change anything while it is stale or loading.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from textual import events
from textual.app import App
from textual.errors import NoWidget
from textual.screen import Screen

Input = str | events.Paste | events.MouseEvent  # a key is its character, or a name such as "enter"

_KEY_NAMES = {"escape": "Esc", " ": "Space", "pageup": "PgUp", "pagedown": "PgDn"}
_KEY_NAMES |= {"up": "↑", "down": "↓", "left": "←", "right": "→"}


def key_name(key: str) -> str:
    return _KEY_NAMES.get(key, key.title() if len(key) > 1 else key)


class KeyedScreen(Screen[None]):
    """A screen that takes its input from the keyboard's queue."""

    AUTO_FOCUS = ""

    async def ready_for(self, key: str) -> None:
        """Wait until the screen shows all that the operator would have seen before a slowly typed key."""

    def press(self, key: str) -> None:
        raise NotImplementedError

    def action_press(self, key: str) -> None:
        """A click on the name of a key."""
        if self.is_active:
            self.press(key)

    def paste(self, text: str) -> None:
        """Pasted text goes into a field, if one is open. It is never read as keys."""


class Keyboard:
    PATIENCE_SECONDS = 5.0

    def __init__(
        self,
        app: App[Any],
        point: Callable[[events.MouseEvent], Awaitable[None]],
        stale: Callable[[], object],
    ) -> None:
        """`point` hands a mouse event to Textual, which finds the widget under it."""
        self._app = app
        self._point = point
        self._stale = stale
        self._queue: asyncio.Queue[tuple[Input, bool]] = asyncio.Queue()
        self.intercept: Callable[[Input], None] | None = None  # takes all input, in place of the screen
        self._timed_out = False  # after one key has waited in vain, the keys queued behind it do not wait

    @property
    def backlog(self) -> int:
        return self._queue.qsize()

    def put(self, *inputs: Input) -> None:
        for each in inputs:
            self._queue.put_nowait((each, not self._stale()))

    async def type(self, *keys: str) -> None:
        """Press keys as an operator would, and wait until each has been applied."""
        self.put(*keys)
        await self._queue.join()

    async def press(self, key: str) -> None:
        """Apply a key at once. This is for whoever has set `intercept`, such as the tour."""
        await self._get_ready(key)
        self._timed_out = False
        self._screen.press(key)

    async def run(self) -> None:
        while True:
            each, patient = await self._queue.get()
            if self.intercept:
                self.intercept(each)
            else:
                if isinstance(each, str | events.MouseDown) and patient and not self._timed_out:
                    await self._get_ready(each if isinstance(each, str) else "click")
                await self._apply(each)
            self._timed_out &= not self._queue.empty()
            self._queue.task_done()
            await asyncio.sleep(0)  # a flood of keys must not keep the screen from being painted

    @property
    def _screen(self) -> KeyedScreen:
        assert isinstance(self._app.screen, KeyedScreen)
        return self._app.screen

    async def _get_ready(self, key: str) -> None:
        try:
            async with asyncio.timeout(self.PATIENCE_SECONDS):
                screen = None
                while screen is not self._screen:  # what it waited for may have opened a dialog
                    screen = self._screen
                    await screen.ready_for(key)
        except TimeoutError:
            self._timed_out = True

    async def _apply(self, each: Input) -> None:
        if isinstance(each, str):
            self._screen.press(each)
        elif isinstance(each, events.Paste):
            self._screen.paste(each.text)
        else:
            await self._point(each)
            if not isinstance(each, events.MouseMove):
                await self._follow(each)

    async def _follow(self, click: events.MouseEvent) -> None:
        """Wait until the widget under a click, and each one that it bubbles up to, has dealt with it."""
        with suppress(NoWidget, TimeoutError):
            widget, _ = self._screen.get_widget_at(click.screen_x, click.screen_y)
            async with asyncio.timeout(1):  # a widget that the click has closed never answers
                for node in widget.ancestors_with_self:
                    handled = asyncio.Event()
                    if node.call_later(handled.set):
                        await handled.wait()
