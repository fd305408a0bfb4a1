"""How the console looks: its theme, handed to Textual, and whether its signs are plain."""

from contextlib import suppress
from typing import Any

from textual.app import App
from textual.theme import Theme as TextualTheme

import themes
from console.output.signs import terminal_is_unicode
from console.tui.preferences import Preferences
from mock_exchange.basics.errors import BadInput


class Appearance:
    def __init__(
        self, name: str | None, preferences: Preferences, *, usual: str, files: bool, colour: bool
    ) -> None:
        """Raises `BadInput` for a bad `name`. A remembered theme that has gone bad is passed over."""
        self._preferences = preferences
        self._files = files
        self.colour = colour
        self.chosen = self._recall(usual) if name is None else themes.load(name, files=files)
        if name is not None:
            preferences.change(theme=self.chosen.name)

    @property
    def plain_signs(self) -> bool:
        signs = self._preferences.chosen.signs
        return not terminal_is_unicode() if signs == "auto" else signs == "plain"

    @property
    def theme(self) -> themes.Theme:
        return self.chosen if self.colour else themes.COLOURLESS

    def choose(self, name: str) -> None:
        if not self.colour:
            raise BadInput("NO_COLOR is set, so themes are off")
        self.chosen = themes.load(name, files=self._files)
        self._preferences.change(theme=self.chosen.name)

    def next(self) -> str:
        names = themes.SHIPPED
        return names[(names.index(self.chosen.name) + 1) % len(names) if self.chosen.name in names else 0]

    def apply(self, app: App[Any]) -> None:
        """Each meaning becomes a variable of the stylesheet: `$pit-logged_off`."""
        theme = self.theme.in_256_colours() if app.console.color_system == "256" else self.theme
        colours = {key: f"ansi_{value}" if theme.terminal else value for key, value in theme.colours.items()}
        translated = TextualTheme(
            name=f"pitwatch-{abs(hash((*colours.values(), self.plain_signs)))}",  # a new name repaints all
            primary=colours["accent"],
            foreground=colours["text"],
            background=colours["surface"],
            dark=theme.dark,
            ansi=theme.terminal,
            variables={
                **{f"pit-{meaning}": colour for meaning, colour in colours.items()},
                "signs": "plain" if self.plain_signs else "unicode",
                "ansi-background": colours["surface"],
                "ansi-foreground": colours["text"],
            },
        )
        app.register_theme(translated)
        app.theme = translated.name

    def _recall(self, usual: str) -> themes.Theme:
        with suppress(BadInput):
            return themes.load(self._preferences.chosen.theme or usual, files=self._files)
        return themes.load(usual)
