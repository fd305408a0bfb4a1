"""Text to read, scroll and copy: the help, an event's details, how to connect."""

from collections.abc import Iterable
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widget import Widget

from console.tui.dialogs.dialog import Dialog
from console.tui.spans import Line, hanging, plain
from console.tui.widgets.bar import Bar


class Reader(Dialog[None]):
    KEYS = "↑↓ scroll  c copy  Esc close"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q,enter,question_mark", "leave"),
        Binding("j", "scroll(1)"),
        Binding("k", "scroll(-1)"),
        Binding("c", "copy"),
    ]

    def __init__(self, heading: Line, lines: list[Line]) -> None:
        super().__init__(heading)
        self._lines = lines

    def body(self) -> Iterable[Widget]:
        yield VerticalScroll(Bar(lambda width: hanging(self._lines, width), "text"))

    def action_scroll(self, lines: int) -> None:
        self.query_one(VerticalScroll).scroll_relative(y=lines, animate=False)

    def action_copy(self) -> None:
        self.app.copy_to_clipboard("\n".join(map(plain, self._lines)))
        self.query_one("#frame").border_subtitle = self.KEYS.replace("c copy", "✔ copied")
