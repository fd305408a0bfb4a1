"""The one way that the console changes anything: choose options, see the effect, confirm.

Nothing is confirmed that was not on screen. The button works only once the preview of the options as they
now stand has been painted, so an Enter that was typed ahead waits for that. A preview that does not fit is
shown a page at a time, and the button turns the page until the last has been shown.
"""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from console.tui.dialogs.dialog import Dialog, button, key_hints
from console.tui.dialogs.form import Choice, Form, Sheet
from console.tui.dialogs.preview import Previews, effect
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, fit, wrap
from console.tui.widgets.panel import Contents
from mock_exchange.basics.errors import Refused
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.verb import Action

_PREVIEW_LINES = 5  # kept for it even when it is shorter, so that the buttons stay where they are
_NARROWEST = 30
_SIDEWAYS = {"left": -1, "h": -1, "right": 1, "l": 1}
_UP_OR_DOWN = {"up": -1, "k": -1, "down": 1, "j": 1}


class Confirm(Dialog):
    TONE = "logged_off"

    def __init__(self, forms: Sequence[Form], poller: Poller, closed: Callable[[list[Action]], None]) -> None:
        """`closed` is given the verbs that were confirmed, or none."""
        super().__init__()
        self._sheet = Sheet(forms)
        self._poller = poller
        self._on_close = closed
        self._previews: Previews = {}
        self._pinned: dict[Action, Action] = {}
        self._cancel = len(self._sheet.rows)  # the focus counts the rows, then the two buttons
        self._go = self._cancel + 1
        self._focus = self._cancel
        self._top = 0  # the first line of the preview that is showing
        self._room = 0  # how many of its lines fit
        self._more = 0  # how many lie below those
        self._unheeded = ""  # why the button did nothing when it was last pressed

    # The preview

    async def load(self) -> None:
        """Refresh the preview.

        A verb is pinned to what its first preview listed, and takes in no later block.
        """
        previews: Previews = {}
        for verb in self._sheet.verbs():
            try:
                outcome = await self._poller.ask(replace(self._pinned.get(verb, verb), dry_run=True))
                self._pinned.setdefault(verb, verb.limited_to(outcome))
                previews[verb] = outcome
            except Refused as refusal:
                previews[verb] = str(refusal)
        self._previews = previews

    @property
    def _previewed(self) -> bool:
        return list(self._previews) == self._sheet.verbs()

    @property
    def acceptable(self) -> list[Action]:
        """The verbs, as they now stand, that the exchange has said it would carry out."""
        if self._poller.stale or not self._previewed:
            return []
        return [verb for verb, answer in self._previews.items() if isinstance(answer, Outcome)]

    # Keys

    async def ready_for(self, key: str) -> None:
        await super().ready_for(key)
        if key == "pagedown" or (key == "enter" and self._focus == self._go):
            await self._poller.until(lambda: self._previewed and not self._poller.stale)
        elif key != "click":
            return
        while self._room and not self.frame.painted:
            self.frame.redraw()
            await self.wait_for_refresh()

    def handle(self, key: str) -> None:
        sheet = self._sheet
        row = sheet.rows[self._focus] if self._focus < self._cancel else None
        editor = sheet.editors.get(row.label) if row else None
        shortcut = next((each for each in sheet.rows if isinstance(each, Choice) and each.key == key), None)
        if key != "enter":
            self._unheeded = ""
        if key == "escape" or (key == "enter" and self._focus == self._cancel):
            self._finish([])
        elif key == "enter" and row:
            self._focus = self._cancel
        elif key == "enter":
            self._confirm()
        elif key in ("tab", "shift+tab"):
            self._focus = (self._focus + (1 if key == "tab" else -1)) % (self._go + 1)
        elif key in ("pagedown", "pageup"):
            self._top = max(
                0, self._top + (min(self._room, self._more) if key == "pagedown" else -self._room)
            )
        elif editor and key not in ("up", "down"):
            editor.press(key)
            self._edited(reason=row is sheet.reason)
        elif key in _UP_OR_DOWN:  # the buttons count as one row, which is entered on Cancel
            self._focus = (min(self._focus, self._cancel) + _UP_OR_DOWN[key]) % self._go
        elif shortcut:
            self._step(shortcut, 1)
        elif isinstance(row, Choice) and (key in _SIDEWAYS or key == " "):
            self._step(row, _SIDEWAYS.get(key, 1))
        elif key in _SIDEWAYS:
            self._focus = self._go if _SIDEWAYS[key] > 0 else self._cancel

    def paste(self, text: str) -> None:
        row = self._sheet.rows[self._focus] if self._focus < self._cancel else None
        if row and (editor := self._sheet.editors.get(row.label)):
            editor.paste(text)
            self._edited(reason=row is self._sheet.reason)
            self.frame.redraw()

    def action_point(self, index: int, step: int = 0) -> None:
        """A click on a row, on one of its options, or on a button."""
        if index == self._go:
            self._confirm()
        elif index == self._cancel:
            self._finish([])
        else:
            self._focus = index
            if isinstance(row := self._sheet.rows[index], Choice):
                self._step(row, step)
        self.frame.redraw()

    def _step(self, choice: Choice, step: int) -> None:
        self._sheet.step(choice, step)
        self._edited()

    def _edited(self, *, reason: bool = False) -> None:
        if not reason:
            self._top = 0
            self._poller.wake()

    def _confirm(self) -> None:
        self._unheeded = self._obstacle()
        if self._unheeded:
            return
        if self._more:
            self._top += min(self._room, self._more)
        else:
            self._finish([self._sheet.with_reason(self._pinned[verb]) for verb in self.acceptable])

    def _obstacle(self) -> str:
        """Why the button cannot act now, if it cannot."""
        if self._poller.stale:
            return "the screen was stale; try again"
        if not (self._previewed and self._room and self.frame.painted):
            return "the preview was not yet shown; try again"
        return "" if self.acceptable else "the exchange would refuse it"

    def _finish(self, verbs: list[Action]) -> None:
        if self.is_active:
            self.close()
            self._on_close(verbs)

    # Drawing

    def contents(self, width: int, height: int) -> Contents:
        sheet, title = self._sheet, [Span(self._sheet.title, "logged_off bold")]
        target = _indented(wrap([Span(sheet.target(), "bold")], max(2, width - 4))) if sheet.target() else []
        rows = [sheet.line(n, width - 2, focused=n == self._focus) for n in range(self._cancel)]
        preview = _indented(self._effect(max(4, width - 4)))
        above, below = [BLANK, *target, *[BLANK] * bool(target), *rows, BLANK], [BLANK]
        if height < len(above) + _PREVIEW_LINES + 2:  # short of room: only the row that has the focus
            above, below = [*target, *rows[self._focus : self._focus + 1]], []
        room = height - len(above) - len(below) - 1
        if room < 1 or width < _NARROWEST:
            self._room = 0
            text = "Too small to show what this would do. Enlarge the window, or press Esc."
            return Contents(title, wrap([Span(text, "late")], max(2, width)))
        self._room = room = min(room, max(_PREVIEW_LINES, len(preview) + 1))
        self._top = min(self._top, max(0, len(preview) - room))
        self._more = max(0, len(preview) - self._top - room)
        page = [*preview[self._top :], *[BLANK] * room][:room]
        note = Span(f"Not done: {self._unheeded}", "late bold reverse")
        lines = [*above, *page, self._buttons(width), *below]
        return Contents(title, lines, [note] if self._unheeded else self._keys(width))

    def _effect(self, width: int) -> list[Line]:
        if self._poller.stale:
            return wrap([Span(f"✖ Stale: {self._poller.stale}.", "logged_off")], width, 2)
        return effect(self._previews, width) if self._previewed else [[Span("Asking the exchange…", "muted")]]

    def _buttons(self, width: int) -> Line:
        def at(index: int, text: str, tone: str) -> Span:
            return button(text, tone, f"screen.point({index})", focused=self._focus == index)

        go = f"{self._more:,} more ↓" if self._more else self._sheet.button
        tone = "muted" if not self.acceptable else "late" if self._more else "logged_off"
        line = [at(self._cancel, "Cancel", "accent"), Span("  "), at(self._go, go, tone), Span("  ")]
        return fit(line, width, right=True)

    def _keys(self, width: int) -> Line:
        shortcuts = (row for row in self._sheet.rows if isinstance(row, Choice) and row.key)
        usual = ("up down", "move"), ("left right", "change"), ("enter", "press"), ("escape", "cancel")
        return key_hints(*((row.key, "widen") for row in shortcuts), *usual, width=width)


def _indented(lines: list[Line]) -> list[Line]:
    return [[Span("  "), *line] for line in lines]
