"""The console's own settings, which are remembered."""

from collections.abc import Callable, Mapping

import themes
from console.tui.actions.keymap import Action, Typed
from console.tui.appearance import Appearance
from console.tui.preferences import Preferences
from console.tui.widgets.notice import Notice
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import either

_ON_OR_OFF = {"on": True, "off": False}
_SIGNS = {word: word for word in ("auto", "plain", "unicode")}


class Settings:
    def __init__(
        self, preferences: Preferences, appearance: Appearance, notice: Notice, restyle: Callable[[], None]
    ) -> None:
        self._preferences = preferences
        self._appearance = appearance
        self._notice = notice
        self._restyle = restyle

    def actions(self) -> list[Action]:
        # fmt: off
        return [
            Action("theme", ("ctrl+t",), "Switch to the next theme",
                   lambda: self._set_theme(self._appearance.next()),
                   typed=Typed("NAME", self._set_theme, lambda: themes.SHIPPED)),
            self._setting("bell", "Ring the bell at a new alert, or not", _ON_OR_OFF),
            self._setting("title", "Put alerts in the terminal's title, or not", _ON_OR_OFF),
            self._setting("signs", "Draw with plain signs, or with Unicode", _SIGNS),
        ]
        # fmt: on

    def warn_of_contrast(self) -> None:
        if faint := self._appearance.theme.hard_to_read():
            self._notice.tell(f"This theme may be hard to read: {faint[0]}, and 4.5:1 is advised.")

    def _set_theme(self, name: str) -> None:
        self._appearance.choose(name)
        self._restyle()
        self._notice.tell(f"Theme: {self._appearance.theme.name}")
        self.warn_of_contrast()

    def _setting(self, name: str, text: str, values: Mapping[str, object]) -> Action:
        """The action for one setting. Typed without a value, it steps to the next value."""
        words = list(values)

        def choose(word: str) -> None:
            if word.lower() not in values:
                raise BadInput(f"{name} takes {either(words)}")
            self._preferences.change(**{name: values[word.lower()]})
            self._restyle()
            self._notice.tell(f"{name.title()}: {word.lower()}")

        def step() -> None:
            now = list(values.values()).index(getattr(self._preferences.chosen, name))
            choose(words[(now + 1) % len(words)])

        return Action(name, (), text, step, typed=Typed("|".join(words), choose, lambda: words))
