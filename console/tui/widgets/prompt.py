"""The line at the foot of the screen where filters and commands are typed."""

from collections.abc import Callable
from os.path import commonprefix
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input

from console.tui.spans import Span
from console.tui.widgets.bar import Bar
from console.tui.widgets.field import Field


class Question(NamedTuple):
    sign: str
    changed: Callable[[str], None]
    closed: Callable[[str | None], None]  # with the answer, or None after Esc
    complete: Callable[[str], list[str]] = lambda _: []
    text: str = ""
    placeholder: str = ""


class Prompt(Horizontal):
    # With priority, each is done before the next key is looked at: none can join a line already entered.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", priority=True),
        Binding("escape", "close", priority=True),
        Binding("tab", "complete(1)", priority=True),
        Binding("shift+tab", "complete(-1)", priority=True),
        Binding("up", "recall(-1)", priority=True),
        Binding("down", "recall(1)", priority=True),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.display = False
        self._question: Question | None = None
        self._field = Field()
        self._sign = Bar(
            lambda _: [[Span(f" {self._question.sign}", "accent bold")]] if self._question else []
        )
        self._histories: dict[str, list[str]] = {}
        self._recalled = 0  # how far back in the history, as a negative index
        self._candidates: list[str] = []

    def compose(self) -> ComposeResult:
        yield self._sign
        yield self._field

    def ask(self, question: Question) -> None:
        self._question, self._recalled, self._candidates = question, 0, []
        self.display = True
        self._sign.redraw()
        self._field.placeholder = question.placeholder
        self._field.fill(question.text)
        self.screen.set_focus(self._field)  # at once, or the next key typed would run as an action
        question.changed(question.text)

    def on_input_changed(self, event: Input.Changed) -> None:
        if self._question:
            self._question.changed(event.value)

    async def action_submit(self) -> None:
        await self._field.caught_up()
        text = self._field.value.strip()
        if self._question and text:
            history = self._histories.setdefault(self._question.sign, [])
            history[:] = [*(line for line in history[-200:] if line != text), text]
        await self.action_close(text)

    async def action_close(self, answer: str | None = None) -> None:
        await self._field.caught_up()
        question, self._question = self._question, None
        self.display = False
        self.screen.set_focus(None)
        if question:
            question.closed(answer)

    async def action_recall(self, step: int) -> None:
        await self._field.caught_up()
        history = self._histories.get(self._question.sign, []) if self._question else []
        self._recalled = max(-len(history), min(0, self._recalled + step))
        self._field.fill(history[self._recalled] if self._recalled else "")

    async def action_complete(self, step: int) -> None:
        """Fill in as much as is certain, then go round the candidates."""
        await self._field.caught_up()
        text = self._field.value
        if text in self._candidates and len(self._candidates) > 1:
            self._field.fill(self._candidates[(self._candidates.index(text) + step) % len(self._candidates)])
        elif self._question and (candidates := self._question.complete(text)):
            self._candidates = candidates
            certain = candidates[0] + " " if len(candidates) == 1 else commonprefix(candidates)  # noqa: RUF071
            self._field.fill(certain if len(certain) > len(text) else candidates[0])
