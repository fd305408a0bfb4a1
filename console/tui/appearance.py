"""Hands a theme to Textual, and remembers which one was chosen."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from textual.app import App
from textual.theme import Theme as TextualTheme

import themes
from mock_exchange.basics.errors import BadInput


class Appearance:
    def __init__(
        self, name: str | None, preferences: Path | None, *, usual: str, files: bool, colour: bool
    ) -> None:
        """Raises `BadInput` for a bad `name`. A remembered theme that has gone bad is passed over."""
        self._preferences = preferences
        self._files = files
        self.colour = colour
        self.chosen = self._recall(usual) if name is None else themes.load(name, files=files)
        if name is not None:
            self._remember()

    @property
    def theme(self) -> themes.Theme:
        return self.chosen if self.colour else themes.COLOURLESS

    def choose(self, name: str) -> None:
        if not self.colour:
            raise BadInput("NO_COLOR is set, so themes are off")
        self.chosen = themes.load(name, files=self._files)
        self._remember()

    def next(self) -> str:
        names = themes.SHIPPED
        return names[(names.index(self.chosen.name) + 1) % len(names) if self.chosen.name in names else 0]

    def apply(self, app: App[Any]) -> None:
        """Each meaning becomes a variable of the stylesheet: `$pit-logged_off`."""
        theme = self.theme.in_256_colours() if app.console.color_system == "256" else self.theme
        colours = {key: f"ansi_{value}" if theme.terminal else value for key, value in theme.colours.items()}
        translated = TextualTheme(
            name=f"pitwatch-{abs(hash(tuple(colours.values())))}",  # an edited file must count as a change
            primary=colours["accent"],
            foreground=colours["text"],
            background=colours["surface"],
            dark=theme.dark,
            ansi=theme.terminal,
            variables={
                **{f"pit-{meaning}": colour for meaning, colour in colours.items()},
                "ansi-background": colours["surface"],
                "ansi-foreground": colours["text"],
            },
        )
        app.register_theme(translated)
        app.theme = translated.name

    def _recall(self, usual: str) -> themes.Theme:
        if self._preferences:
            with suppress(OSError, ValueError, LookupError, TypeError, BadInput):
                return themes.load(
                    str(json.loads(self._preferences.read_bytes())["theme"]), files=self._files
                )
        return themes.load(usual)

    def _remember(self) -> None:
        if self._preferences:
            with suppress(OSError):  # a read-only home is no reason to refuse a theme
                self._preferences.parent.mkdir(parents=True, exist_ok=True)
                self._preferences.write_text(json.dumps({"theme": self.chosen.name}) + "\n")
