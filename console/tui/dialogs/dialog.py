"""What every dialog shares: a frame over the main screen, drawn by one function of the dialog's state."""

from collections.abc import Callable
from typing import ClassVar

from textual import events
from textual.app import ComposeResult

from console.tui.keyboard import KeyedScreen, key_name
from console.tui.spans import Line, Span, squeezed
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

    def on_click(self, event: events.Click) -> None:
        is_outside = event.widget is self and not self.frame.region.contains(*event.screen_offset)
        if is_outside and event.chain == 1:  # and not the end of a double click
            self.action_press("escape")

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


def key_hints(*hints: tuple[str, str], width: int) -> list[Span]:
    """A dialog's keys, such as `("up down", "move")`, each of which a click presses.

    The first ones are left out if there is no room, and the last, which closes the dialog, never is.
    """

    def hint(keys: str, does: str) -> Line:
        spans = [Span(key_name(key), "muted", f"screen.press({key!r})") for key in keys.split()]
        return [*spans, spans[-1]._replace(text=f" {does}")]

    return squeezed([(len(hints) - place, hint(*each)) for place, each in enumerate(hints, 1)], width - 2)


def button(text: str, tone: str, click: str, *, focused: bool) -> Span:
    label = f"{'▸' if focused else ' '}{text} ".center(12)
    return Span(label, f"{tone} {'bold reverse' if focused else 'on-panel'}", click)


class _Frame(Bar):
    MARGIN = MARGINS // 2


Opener = Callable[[Dialog], object]  # shows a dialog
