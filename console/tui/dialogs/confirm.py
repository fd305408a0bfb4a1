"""The one way that the console changes anything: choose options, see the effect, confirm."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple

from msgspec.structs import replace
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widget import Widget
from textual.widgets import Button, Input

from console.tui.dialogs.dialog import Dialog
from console.tui.dialogs.options import Choice, Entry
from console.tui.poller import Link
from console.tui.spans import Line, Span, joined, wrap
from console.tui.widgets.bar import Bar
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.control.verb import Action
from mock_exchange.control.views import Outcome


class Form(NamedTuple):
    title: str
    target: str
    button: str
    verb: Action  # it names the target, so no refresh behind the dialog can change that
    options: Sequence[Choice | Entry] = ()


class Confirm(Dialog[Action]):
    KEYS = "↑↓ move  ←→ change  Enter press  Esc cancel"
    AUTO_FOCUS = "#cancel"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "row(-1)"),
        Binding("down,j", "row(1)"),
        Binding("left,h", "to_buttons"),
        Binding("right,l", "to_buttons('confirm')"),
    ]

    def __init__(self, form: Form, link: Link) -> None:
        super().__init__([Span(form.title, "logged_off"), Span(f"  {form.target}")])
        self._form = form
        self._link = link
        self._reason = Entry("Reason", "reason", form.verb.reason, "for the record")
        self._preview = Bar(self._effect, "preview")
        self._asked: Action | None = None
        self._answer: Outcome | str | None = None  # a string says why not

    def body(self) -> Iterable[Widget]:
        yield from self._form.options
        yield self._reason
        yield self._preview
        buttons = [
            Button("Cancel", id="cancel", compact=True),
            Button(self._form.button, id="confirm", compact=True),
        ]
        for button in buttons:
            button.active_effect_duration = 0
        yield Horizontal(*buttons, id="buttons")

    async def load(self) -> None:
        verb = self._chosen()
        try:
            self._asked, self._answer = verb, await self._link.ask(replace(verb, dry_run=True))
        except Refused as error:
            self._asked, self._answer = None, str(error)
        self.redraw()

    def redraw(self) -> None:
        self._preview.redraw()
        self.set_class(bool(self._link.stale) or not isinstance(self._answer, Outcome), "-refused")

    def on_choice_changed(self) -> None:
        self._link.wake()

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.input.parent is not self._reason:
            self._link.wake()

    def on_input_submitted(self) -> None:
        self.action_to_buttons()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "cancel":
            self.leave(None)
        elif verb := self._previewed():
            self.leave(replace(verb, **self._reason.changes()))

    def action_to_buttons(self, button: str = "cancel") -> None:
        self.set_focus(self.query_one(f"#{button}"))

    def action_row(self, step: int) -> None:
        """The buttons count as one row, entered on Cancel."""
        rows = self.focus_chain[:-1]
        here = rows.index(self.focused) if self.focused in rows else -1
        self.set_focus(rows[(here + step) % len(rows)])

    def _chosen(self) -> Action:
        changes = {name: value for option in self._form.options for name, value in option.changes().items()}
        return replace(self._form.verb, **changes)

    def _previewed(self) -> Action | None:
        """Nothing is sent but what the operator has seen the effect of."""
        return self._asked if self._asked == self._chosen() and not self._link.stale else None

    def _effect(self, width: int) -> list[Line]:
        answer = f"Stale: {self._link.stale}." if self._link.stale else self._answer
        if answer is None:
            return [[Span("Asking the exchange…", "muted")]]
        if isinstance(answer, str):
            return wrap([Span(f"✖ {answer}", "logged_off")], width, 2)
        return [*_tally(answer, width), *wrap([Span(answer.text)], width)]


def _tally(outcome: Outcome, width: int) -> list[Line]:
    """What goes against what stays, at a glance."""
    going = outcome.quotes + outcome.orders
    if not going + outcome.kept:
        return []
    cells = width // 4
    gone = min(max(cells * going // (going + outcome.kept), bool(going)), cells - bool(outcome.kept))
    bar = [Span("█" * gone, "logged_off"), Span("░" * (cells - gone), "live")]
    go = Span(
        f"{counted(outcome.quotes, 'quote')} and {counted(outcome.orders, 'order')} go", "logged_off bold"
    )
    return [joined([bar, [go], [Span(f"{outcome.kept:,} stay", "live bold")]])]
