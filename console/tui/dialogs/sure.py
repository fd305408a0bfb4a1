"""A question with two answers, about something that is not a verb and so has no preview."""

from collections.abc import Callable

from console.tui.dialogs.dialog import Dialog, button, key_hints
from console.tui.spans import BLANK, Span, fit, wrap
from console.tui.widgets.panel import Contents


class AreYouSure(Dialog):
    """It starts on Cancel."""

    def __init__(self, title: str, consequence: str, answer: str, then: Callable[[], object]) -> None:
        super().__init__()
        self._title = title
        self._consequence = consequence
        self._answer = answer
        self._then = then
        self._on_answer = False

    def handle(self, key: str) -> None:
        if key in ("left", "h", "right", "l"):
            self._on_answer = key in ("right", "l")
        elif key in ("tab", "shift+tab"):
            self._on_answer = not self._on_answer
        elif key in ("enter", "escape"):
            self.action_answer(key == "enter" and self._on_answer)

    def action_answer(self, yes: bool) -> None:
        if self.is_active:
            self.close()
            if yes:
                self._then()

    def contents(self, width: int, height: int) -> Contents:
        buttons = [
            button("Cancel", "accent", "screen.answer(False)", focused=not self._on_answer),
            Span("  "),
            button(self._answer, "late", "screen.answer(True)", focused=self._on_answer),
        ]
        return Contents(
            [Span(self._title, "bold")],
            [BLANK, *wrap([Span(self._consequence)], width), BLANK, fit(buttons, width, right=True), BLANK],
            key_hints(("left right", "choose"), ("enter", "press"), ("escape", "cancel"), width=width),
        )
