"""Every action by name, for whoever has not learnt the keys."""

from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, NamedTuple

from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Input

from console.tui.dialogs.dialog import Dialog
from console.tui.spans import Line, Span, spread, toned
from console.tui.widgets.bar import Bar
from console.tui.widgets.field import Field

_ROWS = 12


class Entry(NamedTuple):
    text: str
    key: str
    run: Callable[[], object]


class Palette(Dialog[Entry]):
    KEYS = "↑↓ choose  Enter run  Esc close"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,ctrl+p", "move(-1)"),
        Binding("down,ctrl+n", "move(1)"),
    ]

    def __init__(self, entries: Sequence[Entry]) -> None:
        super().__init__([Span("What do you want to do?")])
        self._entries = self._matches = entries
        self._index = 0
        self._list = Bar(self._lines, "entries")

    def body(self) -> Iterable[Widget]:
        yield Field(placeholder="type to search")
        yield self._list

    def on_input_changed(self, event: Input.Changed) -> None:
        words = event.value.casefold().split()
        exact = [entry for entry in self._entries if all(word in entry.text.casefold() for word in words)]
        self._matches = sorted(exact, key=lambda entry: entry.text.casefold().find("".join(words[:1])))
        self._index = 0
        self._list.redraw()

    def on_input_submitted(self) -> None:
        self.action_choose(self._index)

    def action_move(self, step: int) -> None:
        self._index = (self._index + step) % max(1, len(self._matches))
        self._list.redraw()

    def action_choose(self, index: int) -> None:
        if self._matches:
            self.leave(self._matches[index])

    def _lines(self, width: int) -> list[Line]:
        first = max(0, self._index - _ROWS + 1)
        lines: list[Line] = []
        for index, entry in enumerate(self._matches[first : first + _ROWS], first):
            chosen = index == self._index
            text = Span(entry.text, "", f"screen.choose({index})")
            line = spread(
                [Span("▸ " if chosen else "  ", "accent"), text], [Span(f" {entry.key} ", "accent")], width
            )
            lines.append(toned(line, "on-cursor") if chosen else line)
        return lines or [[Span("  Nothing here goes by that name.", "muted")]]
