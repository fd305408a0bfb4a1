"""A line of text to type in."""

from textual.widgets import Input

from mock_exchange.text import printable


class Field(Input):
    def __init__(self, value: str = "", *, placeholder: str = "") -> None:
        super().__init__(printable(value), placeholder, compact=True, select_on_focus=False, max_length=500)
        self.cursor_blink = False

    def replace(self, text: str, start: int, end: int) -> None:
        super().replace(printable(text), start, end)  # a paste can hold anything

    def fill(self, text: str) -> None:
        self.value = printable(text)
        self.action_end()
