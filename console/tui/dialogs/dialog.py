"""The frame that every dialog shares."""

from collections.abc import Iterable
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widget import Widget

from console.tui.spans import Line, toned
from console.tui.widgets.bar import Bar

T = TypeVar("T")


class Dialog(ModalScreen[T | None]):
    """Dismissed with None by Esc."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "leave")]
    KEYS: ClassVar[str]

    def __init__(self, heading: Line) -> None:
        super().__init__()
        self._heading = toned(heading, "bold")

    def body(self) -> Iterable[Widget]:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        frame = Vertical(Bar(lambda _: [self._heading], "heading"), *self.body(), id="frame")
        frame.border_subtitle = self.KEYS
        yield frame

    def action_leave(self) -> None:
        self.leave(None)

    def leave(self, result: T | None) -> None:
        if self.is_active:  # a second key may be queued behind the one that closed it
            self.dismiss(result)
