"""What every dialog shares: a frame over the desk, drawn whole by one function of the dialog's state."""

from collections.abc import Callable
from typing import ClassVar

from textual.app import ComposeResult

from console.tui.keyboard import KeyedScreen
from console.tui.spans import Line
from console.tui.widgets.bar import Bar
from console.tui.widgets.caption import Caption, caption_height
from console.tui.widgets.panel import MARGINS, Contents, framed


class Dialog(KeyedScreen):
    TONE: ClassVar[str] = "accent"  # of the frame

    def __init__(self) -> None:
        super().__init__()
        self.frame = _Frame(self._framed, "frame")
        self.caption: Caption | None = None  # the tour's, if the tour has opened it

    def contents(self, width: int, height: int) -> Contents:
        """At most `height` lines."""
        raise NotImplementedError

    def handle(self, key: str) -> None:
        raise NotImplementedError

    async def load(self) -> None:
        """Called at each poll, for a dialog that shows something live."""

    def compose(self) -> ComposeResult:
        yield self.frame
        if self.caption:
            yield self.caption

    async def ready_for(self, key: str) -> None:
        if not self.frame.size:
            await self.wait_for_refresh()

    def press(self, key: str) -> None:
        self.handle(key)
        self.frame.redraw()

    def action_press(self, key: str) -> None:
        if self.is_active:
            self.press(key)

    def on_resize(self) -> None:
        self.frame.redraw()

    def close(self) -> None:
        if self.is_active:
            self.app.pop_screen()

    def _framed(self, width: int) -> list[Line]:
        height = self.app.size.height
        room = max(0, height - 2 - (caption_height(height) if self.caption else 0))
        contents = self.contents(max(1, width - MARGINS), room)
        return framed(contents, width, min(room, len(contents.lines)) + 2, self.TONE)


class _Frame(Bar):
    MARGIN = MARGINS // 2


Opener = Callable[[Dialog], object]  # shows a dialog
