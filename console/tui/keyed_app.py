"""What the console and the instructor's screen share: their look, their terminal, and one queue for input."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from textual import events
from textual.app import App
from textual.driver import Driver
from textual.drivers.linux_driver import LinuxDriver

from console.tui.appearance import Appearance
from console.tui.driver import TerminalDriver
from console.tui.keyboard import Keyboard
from console.tui.preferences import Preferences


class KeyedApp(App[Any]):
    TITLE = "Pitwatch"
    CSS_PATH = Path(__file__).with_name("pitwatch.tcss")
    ALLOW_SELECT = False
    ENABLE_COMMAND_PALETTE = False  # Textual's own knows nothing of roles, and can write files

    def __init__(
        self, theme: str | None, preferences: Path | None, *, files: bool, stale: Callable[[], object]
    ) -> None:
        """With `files`, a theme may be a file. While the screen is `stale`, no key waits for it."""
        colour = "NO_COLOR" not in os.environ
        super().__init__(ansi_color=None if colour else True)
        self.animation_level = "none"
        usual = "16-colour" if self.console.color_system == "standard" else "dark"
        self.preferences = Preferences(preferences)
        self.appearance = Appearance(theme, self.preferences, usual=usual, files=files, colour=colour)
        self.appearance.apply(self)
        self.terminal: Driver | None = None  # set by a `TerminalDriver`
        self.keyboard = Keyboard(self, super().on_event, stale)

    def get_driver_class(self) -> type[Driver]:
        usual = super().get_driver_class()
        return TerminalDriver if usual is LinuxDriver else usual

    def on_mount(self) -> None:
        self.run_worker(self.keyboard.run())

    def interrupt(self) -> None:
        self.exit()

    def repaint(self) -> None:
        """Draw everything again, for a terminal that has lost its picture."""
        self.refresh(layout=True)

    async def on_event(self, event: events.Event) -> None:
        if event.is_forwarded or not isinstance(event, events.Key | events.Paste | events.MouseEvent):
            await super().on_event(event)
        elif not isinstance(event, events.Key):
            self.keyboard.put(event)
        elif event.key in ("ctrl+c", "ctrl+q"):  # ahead of any keys that are waiting
            self.interrupt()
        elif event.key == "ctrl+l":
            self.repaint()
        elif event.character and event.is_printable:
            self.keyboard.put(event.character)
        else:
            self.keyboard.put(" " if event.key == "space" else event.key)

    @property
    def message_queue_size(self) -> int:
        """Counts the keys that are waiting, so that a driver can hold back a flood."""
        return super().message_queue_size + self.keyboard.backlog
