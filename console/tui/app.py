"""The console: a Textual application over a control client."""

import os
from pathlib import Path
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType

from console.tui.appearance import Appearance
from console.tui.views.desk import Desk
from mock_exchange.control.client import ControlClient


class PitwatchApp(App[None]):
    TITLE = "Pitwatch"
    CSS_PATH = "pitwatch.tcss"
    ALLOW_SELECT = False
    ENABLE_COMMAND_PALETTE = False  # Textual's own knows nothing of roles, and can write files
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(
        self,
        client: ControlClient,
        *,
        theme: str | None = None,
        preferences: Path | None = None,
        remote: bool = False,
    ) -> None:
        """`theme` is a shipped name or a path, and a bad one raises `BadInput`. `preferences` is the file
        that remembers it. A `remote` console runs on somebody else's machine, and keeps out of its files.
        """
        colour = "NO_COLOR" not in os.environ
        super().__init__(ansi_color=None if colour else True)
        self.animation_level = "none"
        usual = "16-colour" if self.console.color_system == "standard" else "dark"
        appearance = Appearance(theme, preferences, usual=usual, files=not remote, colour=colour)
        appearance.apply(self)
        self.desk = Desk(client, appearance, remote=remote)
        self._client = client

    def get_default_screen(self) -> Desk:
        return self.desk

    def on_unmount(self) -> None:
        self._client.close()

    def _handle_exception(self, error: Exception) -> None:
        # Textual prints a traceback with every local variable. It has no public way not to.
        super()._handle_exception(_Discreet() if self.desk.remote else error)


class _Discreet(Exception):
    def __rich__(self) -> str:
        return "pitwatch: the console has failed. The exchange is unaffected; log in again."
