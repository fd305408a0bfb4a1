"""A question with a few answers, such as a caller's. Nothing is chosen until a key or a click chooses it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from console.tui.dialogs.dialog import Dialog, key_hints
from console.tui.spans import BLANK, Line, Span, toned, wrap
from console.tui.tasks import Step
from console.tui.widgets.panel import Contents

_MOVES = {"up": -1, "k": -1, "left": -1, "shift+tab": -1, "down": 1, "j": 1, "right": 1, "tab": 1}


class Option(NamedTuple):
    text: str
    run: Step


class MultipleChoice(Dialog):
    def __init__(
        self,
        title: str,
        paragraphs: Sequence[str],
        options: Sequence[Option],
        attempt: Callable[[Step], None],
    ) -> None:
        super().__init__()
        self._heading = title
        self._paragraphs = paragraphs
        self._options = options
        self._attempt = attempt
        self._index = len(options)  # "Not now", the safe choice

    def handle(self, key: str) -> None:
        numbers = [str(number) for number in range(1, len(self._options) + 1)]
        if key in numbers:  # a digit selects but does not confirm, since digits also switch views
            self._index = numbers.index(key)
        elif key in _MOVES:
            self._index = (self._index + _MOVES[key]) % (len(self._options) + 1)
        elif key == "enter":
            self.action_choose(self._index)
        elif key == "escape":
            self.close()

    def action_choose(self, index: int) -> None:
        if self.is_active:
            self.close()
            if index < len(self._options):
                self._attempt(self._options[index].run)

    def contents(self, width: int, height: int) -> Contents:
        texts = [*(f"{number}  {each.text}" for number, each in enumerate(self._options, 1)), "   Not now"]
        options = [line for index, text in enumerate(texts) for line in self._option(index, text, width)]
        words = [line for paragraph in self._paragraphs for line in wrap([Span(paragraph)], width)]
        if len(words) > (room := max(1, height - len(options) - 3)):
            words[room - 1 :] = [[Span(f"and {len(words) - room + 1:,} more lines", "muted")]]
        keys = key_hints(("up down", "choose"), ("enter", "go ahead"), ("escape", "close"), width=width)
        return Contents([Span(self._heading, "bold")], [BLANK, *words, BLANK, *options, BLANK], keys)

    def _option(self, index: int, text: str, width: int) -> list[Line]:
        is_chosen, click = index == self._index, f"screen.choose({index})"
        label, rest = text[:3], wrap([Span(text[3:], "", click)], max(1, width - 5))
        marks = [f"{'▸' if is_chosen else ' '} {label}", *[" " * 5] * len(rest)]
        lines = ([Span(mark, "accent bold", click), *line] for mark, line in zip(marks, rest, strict=False))
        return [toned(line, "on-cursor") if is_chosen else line for line in lines]
