"""The rows of a confirmation. Each sets some of the verb's fields."""

from collections.abc import Mapping
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message

from console.tui.spans import Line, Span, width_of
from console.tui.widgets.bar import Bar
from console.tui.widgets.canvas import Canvas
from console.tui.widgets.field import Field

Changes = Mapping[str, Any]
_LABEL_WIDTH = 14


def _label(text: str, focused: bool) -> Span:
    return Span(
        f"{'▸' if focused else ' '} {text}".ljust(_LABEL_WIDTH), "accent bold" if focused else "muted"
    )


class Choice(Canvas, can_focus=True):
    """One of a few, starting on the first."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left,h", "step(-1)"),
        Binding("right,l,space", "step(1)"),
        Binding("enter", "screen.to_buttons"),
    ]

    class Changed(Message):
        pass

    def __init__(self, label: str, options: Mapping[str, Changes]) -> None:
        super().__init__()
        self._label = label
        self._options = list(options.items())
        self._index = 0
        self.display = len(options) > 1  # otherwise there is nothing to choose

    def changes(self) -> Changes:
        return self._options[self._index][1]

    def action_step(self, step: int) -> None:
        self._index = (self._index + step) % len(self._options)
        self.redraw()
        self.post_message(self.Changed())

    def watch_has_focus(self, focused: bool) -> None:
        super().watch_has_focus(focused)
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        chosen = "accent bold reverse" if self.has_focus else "bold on-cursor"
        spans = [
            Span(f"[{text}]", chosen)
            if index == self._index
            else Span(f" {text} ", "muted", f"step({index - self._index})")
            for index, (text, _) in enumerate(self._options)
        ]
        if width_of(spans) > width - _LABEL_WIDTH:
            place = Span(f" {self._index + 1} of {len(spans)}", "muted")
            spans = [
                Span("‹ ", "accent", "step(-1)"),
                spans[self._index],
                Span(" ›", "accent", "step(1)"),
                place,
            ]
        return [[_label(self._label, self.has_focus), *spans]]


class Entry(Horizontal):
    """Something typed. The exchange judges it, in the preview."""

    def __init__(self, label: str, field: str, text: str = "", placeholder: str = "") -> None:
        super().__init__()
        self._name_in_verb = field
        self._field = Field(text, placeholder=placeholder)
        self._label = Bar(lambda _: [[_label(label, self._field.has_focus)]])

    def compose(self) -> ComposeResult:
        yield self._label
        yield self._field

    def changes(self) -> Changes:
        return {self._name_in_verb: self._field.value.strip()}

    def on_descendant_focus(self) -> None:
        self._label.redraw()

    def on_descendant_blur(self) -> None:
        self._label.redraw()
