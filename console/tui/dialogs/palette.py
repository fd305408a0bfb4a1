"""Every action by name, for whoever has not learnt the keys."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from console.tui.dialogs.dialog import Dialog, key_hints
from console.tui.spans import BLANK, Line, Span, spread, toned
from console.tui.tasks import Step
from console.tui.widgets.line_editor import LineEditor
from console.tui.widgets.panel import Contents

_ROWS = 12
_MOVES = {"up": -1, "ctrl+p": -1, "down": 1, "ctrl+n": 1}


class Entry(NamedTuple):
    text: str
    key: str
    run: Step


class Palette(Dialog):
    def __init__(
        self,
        entries: Sequence[Entry],
        attempt: Callable[[Step], None],
        question: str = "What do you want to do?",
    ) -> None:
        super().__init__()
        self._entries = self._matches = entries
        self._attempt = attempt
        self._question = question
        self._search = LineEditor(placeholder="type to search")
        self._index = 0

    def handle(self, key: str) -> None:
        if key == "escape":
            self.close()
        elif key == "enter":
            self.action_choose(self._index)
        elif key in _MOVES:
            self._index = (self._index + _MOVES[key]) % max(1, len(self._matches))
        else:
            self._search.press(key)
            self._match()

    def paste(self, text: str) -> None:
        self._search.paste(text)
        self._match()
        self.frame.redraw()

    def on_mouse_scroll_down(self) -> None:
        self._scroll(1)

    def on_mouse_scroll_up(self) -> None:
        self._scroll(-1)

    def _scroll(self, rows: int) -> None:
        self._index = max(0, min(self._index + rows, len(self._matches) - 1))
        self.frame.redraw()

    def action_choose(self, index: int) -> None:
        if self._matches and self.is_active:
            self.close()
            self._attempt(self._matches[index].run)

    def contents(self, width: int, height: int) -> Contents:
        rows = max(1, min(_ROWS, height - 3))
        first = max(0, self._index - rows + 1)
        lines = [self._line(index, width) for index in range(len(self._matches))[first : first + rows]]
        lines = lines or [[Span("  Nothing matches.", "muted")]]
        return Contents(
            [Span(self._question, "bold")],
            [
                BLANK,
                toned(self._search.line(width), "on-panel"),
                BLANK,
                *lines,
                *[BLANK] * (rows - len(lines)),
            ],
            key_hints(("up down", "choose"), ("enter", "run"), ("escape", "close"), width=width),
        )

    def _match(self) -> None:
        words = self._search.text.casefold().split()
        found = [entry for entry in self._entries if all(word in entry.text.casefold() for word in words)]
        self._matches = sorted(found, key=lambda entry: entry.text.casefold().find("".join(words[:1])))
        self._index = 0

    def _line(self, index: int, width: int) -> Line:
        entry, chosen = self._matches[index], index == self._index
        text = [Span("▸ " if chosen else "  ", "accent"), Span(entry.text)]
        line = spread(text, [Span(f" {entry.key} ", "accent")], width)
        line = [span._replace(click=f"screen.choose({index})") for span in line]
        return toned(line, "on-cursor") if chosen else line
