"""A line of text to type in, with the shell's editing keys."""

import re

from console.tui.spans import Span, fit, width_of
from mock_exchange.basics.text import printable

MAX_LENGTH = 4_000  # more than the exchange takes, so that it refuses a long text and none is cut unawares


class LineEditor:
    def __init__(self, text: str = "", placeholder: str = "") -> None:
        self._placeholder = placeholder
        self._before, self._after = printable(text), ""  # on either side of the cursor

    @property
    def text(self) -> str:
        return self._before + self._after

    def fill(self, text: str) -> None:
        self._before, self._after = printable(text), ""

    def paste(self, text: str) -> None:
        """Insert the first line of the text."""
        self._before += printable("".join(text.splitlines()[:1]))[: max(0, MAX_LENGTH - len(self.text))]

    def press(self, key: str) -> None:
        before, after = self._before, self._after
        word_start = len(re.sub(r"\S*\s*\Z", "", before))
        match key:
            case "left" | "ctrl+b":
                self._move(len(before) - 1)
            case "right" | "ctrl+f":
                self._move(len(before) + 1)
            case "ctrl+left":
                self._move(word_start)
            case "ctrl+right":
                self._move(len(self.text) - len(re.sub(r"\A\S*\s*", "", after)))
            case "home" | "ctrl+a":
                self._move(0)
            case "end" | "ctrl+e":
                self._move(len(self.text))
            case "backspace":
                self._before = before[:-1]
            case "delete" | "ctrl+d":
                self._after = after[1:]
            case "ctrl+w":
                self._before = before[:word_start]
            case "ctrl+u":
                self._before = ""
            case "ctrl+k":
                self._after = ""
            case _ if len(key) == 1:
                self.paste(key)

    def line(self, width: int, *, focused: bool = True) -> list[Span]:
        """A text that is too long scrolls to keep the cursor in view."""
        before, after, tone = self._before, self._after, ""
        if not self.text:
            after, tone = self._placeholder, "muted"
        while focused and before and width_of([Span(before)]) >= width - 1:
            before = before[1:]
        cursor = Span(after[:1] or " ", "reverse" if focused else tone)
        return fit([Span(before), cursor, Span(after[1:], tone)], width)

    def _move(self, position: int) -> None:
        text, position = self.text, max(0, position)
        self._before, self._after = text[:position], text[position:]
