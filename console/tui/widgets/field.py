"""A line of text to type in."""

import asyncio

from textual import events
from textual.binding import Binding
from textual.widgets import Input

from mock_exchange.basics.text import printable

_EDITS = {binding.key: binding.action for binding in Binding.make_bindings(Input.BINDINGS)}


class Field(Input):
    def __init__(self, value: str = "", *, placeholder: str = "") -> None:
        super().__init__(printable(value), placeholder, compact=True, select_on_focus=False, max_length=500)
        self.cursor_blink = False

    async def on_key(self, event: events.Key) -> None:
        """Textual would run these later, after whatever letters came behind them in the same read."""
        if action := _EDITS.get(event.key):
            event.stop()
            await self.run_action(action)

    async def caught_up(self) -> None:
        """Wait until every key sent here so far has had its effect."""
        done = asyncio.Event()
        if self.call_later(done.set):
            await done.wait()

    def replace(self, text: str, start: int, end: int) -> None:
        super().replace(printable(text), start, end)  # a paste can hold anything

    def fill(self, text: str) -> None:
        self.value = printable(text)
        self.action_end()
