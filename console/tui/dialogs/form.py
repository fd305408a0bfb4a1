"""A form is a verb with some of its fields left to the operator. A sheet is one or more being filled in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from msgspec.structs import replace

from console.tui.spans import Line, Span, toned, width_of
from console.tui.widgets.line_editor import LineEditor
from mock_exchange.control.verb import Action

Changes = Mapping[str, Any]  # to a verb's fields
_LABEL_WIDTH = 14
_NAMED = 4  # how many targets are named before the rest are counted


class Choice(NamedTuple):
    """A row with a few options, of which the first is chosen at the start."""

    label: str
    options: Mapping[str, Changes]
    key: str = ""  # steps through them from anywhere in the dialog, to widen it


class Entry(NamedTuple):
    """A row to type in. The exchange checks the text, as part of the preview."""

    label: str
    field: str
    text: str = ""
    placeholder: str = ""


class Form(NamedTuple):
    title: str
    target: str | Callable[[Any], str]  # in words; a function of the verb, if an option can change it
    button: str
    verb: Action  # it names the target, so no refresh behind the dialog can change that
    options: Sequence[Choice | Entry] = ()


class Sheet:
    """Marked rows have a form each. An option is offered if all of them have it, and is then set in all."""

    def __init__(self, forms: Sequence[Form]) -> None:
        self._forms = forms
        first = forms[0]
        self.title, self.button = first.title, first.button
        self.reason = Entry("Reason", "reason", first.verb.reason, "for the record")
        self.rows = [*(option for option in first.options if self._offered(option)), self.reason]
        self._picked = {row.label: 0 for row in self.rows if isinstance(row, Choice)}
        self.editors = {
            row.label: LineEditor(row.text, row.placeholder) for row in self.rows if isinstance(row, Entry)
        }

    def step(self, choice: Choice, step: int) -> None:
        self._picked[choice.label] = (self._picked[choice.label] + step) % len(choice.options)

    def verbs(self) -> list[Action]:
        """The verbs to preview, without the reason. Rows that come to the same verb share one."""
        return list(self._filled())

    def target(self) -> str:
        targets = list(dict.fromkeys(self._filled().values()))
        return "; ".join(targets[:_NAMED]) + f"; and {len(targets) - _NAMED:,} more" * (len(targets) > _NAMED)

    def with_reason(self, verb: Action) -> Action:
        return replace(verb, reason=self.editors[self.reason.label].text.strip())

    def line(self, index: int, width: int, *, focused: bool) -> Line:
        row, room = self.rows[index], width - _LABEL_WIDTH
        tone, click = "accent bold" if focused else "muted", f"screen.point({index})"
        label = Span(f"{'▸' if focused else ' '} {row.label}".ljust(_LABEL_WIDTH), tone, click)
        if isinstance(row, Choice):
            return [label, *self._options(index, row, room, focused)]
        field = toned(self.editors[row.label].line(room, focused=focused), "on-panel")
        return [label, *(span._replace(click=click) for span in field)]

    def _options(self, index: int, choice: Choice, width: int, focused: bool) -> Line:
        def click(step: int) -> str:
            return f"screen.point({index}, {step})"

        picked, tone = self._picked[choice.label], "accent bold reverse" if focused else "bold on-cursor"
        wordings = zip(
            *(each.options for each in self._like(choice) if isinstance(each, Choice)), strict=True
        )
        spans = [
            Span(f"[{text}]", tone) if n == picked else Span(f" {text} ", "muted", click(n - picked))
            for n, text in enumerate(", ".join(dict.fromkeys(texts)) for texts in wordings)
        ]
        if width_of(spans) <= width:
            return spans
        place = Span(f" {picked + 1} of {len(spans)}", "muted")
        return [Span("‹ ", "accent", click(-1)), spans[picked], Span(" ›", "accent", click(1)), place]

    def _like(self, option: Choice | Entry) -> list[Choice | Entry]:
        return [each for form in self._forms for each in form.options if each.label == option.label]

    def _offered(self, option: Choice | Entry) -> bool:
        like = self._like(option)
        sizes = {len(each.options) for each in like if isinstance(each, Choice)}
        return len(like) == len(self._forms) and len(sizes) <= 1 and sizes != {1}

    def _filled(self) -> dict[Action, str]:
        filled = {}
        for form in self._forms:
            changes = {name: value for each in form.options for name, value in self._changes(each).items()}
            verb = replace(form.verb, **changes)
            filled[verb] = form.target if isinstance(form.target, str) else form.target(verb)
        return filled

    def _changes(self, option: Choice | Entry) -> Changes:
        if isinstance(option, Choice):
            return list(option.options.values())[self._picked.get(option.label, 0)]
        editor = self.editors.get(option.label)
        return {option.field: editor.text.strip() if editor else option.text}
