"""The line at the foot of the screen where filters and commands are typed."""

from collections.abc import Callable
from os.path import commonprefix
from typing import NamedTuple

from console.tui.spans import Line, Span, width_of
from console.tui.widgets.canvas import Canvas
from console.tui.widgets.line_editor import LineEditor

_REMEMBERED = 200
_BUTTONS = [
    Span(" Enter ", "accent", "screen.press('enter')"),
    Span(" Esc ", "accent", "screen.press('escape')"),
]


class Question(NamedTuple):
    sign: str
    changed: Callable[[str], None]
    closed: Callable[[str | None], object]  # with the answer, or None after Esc
    complete: Callable[[str], list[str]] = lambda _: []
    text: str = ""
    placeholder: str = ""


class Prompt(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.display = False
        self.question: Question | None = None
        self._editor = LineEditor()
        self._histories: dict[str, list[str]] = {}
        self._recalled = 0  # how far back in the history, as a negative index
        self._candidates: list[str] = []

    def ask(self, question: Question) -> None:
        self.question, self._recalled, self._candidates = question, 0, []
        self._editor = LineEditor(question.text, question.placeholder)
        self.display = True
        self._changed()

    def press(self, key: str) -> object:
        """Returns what the question's `closed` does, if the key closes it."""
        assert self.question
        match key:
            case "enter":
                return self._close(self.question, self._editor.text.strip())
            case "escape":
                return self._close(self.question, None)
            case "tab" | "shift+tab":
                self._complete(self.question, 1 if key == "tab" else -1)
            case "up" | "down":
                self._recall(self.question, 1 if key == "down" else -1)
            case _:
                self._editor.press(key)
        self._changed()
        return None

    def paste(self, text: str) -> None:
        self._editor.paste(text)
        self._changed()

    def fill(self, text: str) -> None:
        self._editor.fill(text)
        self._changed()

    def draw(self, width: int, height: int) -> list[Line]:
        sign = self.question.sign if self.question else ""
        field = self._editor.line(max(1, width - 1 - len(sign) - width_of(_BUTTONS)))
        return [[Span(f" {sign}", "accent bold"), *field, *_BUTTONS]]

    def _changed(self) -> None:
        if self.question:
            self.question.changed(self._editor.text)
            self.redraw()

    def _close(self, question: Question, answer: str | None) -> object:
        if answer:
            history = self._histories.setdefault(question.sign, [])
            history[:] = [*(line for line in history[-_REMEMBERED:] if line != answer), answer]
        self.question, self.display = None, False
        return question.closed(answer)

    def _recall(self, question: Question, step: int) -> None:
        history = self._histories.get(question.sign, [])
        self._recalled = max(-len(history), min(0, self._recalled + step))
        self._editor.fill(history[self._recalled] if self._recalled else "")

    def _complete(self, question: Question, step: int) -> None:
        """Fill in as much as is certain, then go round the candidates."""
        text = self._editor.text
        if text in self._candidates and len(self._candidates) > 1:
            self._editor.fill(self._candidates[(self._candidates.index(text) + step) % len(self._candidates)])
        elif candidates := question.complete(text):
            self._candidates = candidates
            certain = candidates[0] + " " if len(candidates) == 1 else commonprefix(candidates)  # noqa: RUF071
            self._editor.fill(certain if len(certain) > len(text) else candidates[0])
