"""The console: a Textual application over a control client."""

import os
from base64 import b64encode
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from textual import events
from textual.app import App
from textual.driver import Driver
from textual.drivers.linux_driver import LinuxDriver

from console.tui.appearance import Appearance
from console.tui.banner import Pager
from console.tui.desk import Desk
from console.tui.driver import TerminalDriver
from console.tui.keyboard import Keyboard
from console.tui.preferences import Preferences
from console.tui.widgets.canvas import Canvas
from mock_exchange.basics.text import counted
from mock_exchange.control.client import ControlClient


class PitwatchApp(App[None]):
    TITLE = "Pitwatch"
    CSS_PATH = "pitwatch.tcss"
    ALLOW_SELECT = False
    ENABLE_COMMAND_PALETTE = False  # Textual's own knows nothing of roles, and can write files

    def __init__(
        self,
        client: ControlClient,
        *,
        theme: str | None = None,
        preferences: Path | None = None,
        remote: bool = False,
        in_browser: bool = False,
        parting: str = "",
        seed: int | None = None,
    ) -> None:
        """`theme` is a shipped name or a path, and a bad one raises `BadInput`. `preferences` is the file
        that remembers it. A `remote` console runs on somebody else's machine, and keeps out of its files.
        One that is `in_browser` sends them as downloads. With `parting`, which says what quitting would lose,
        `q` asks first. `seed` fixes what its drills draw.
        """
        colour = "NO_COLOR" not in os.environ
        super().__init__(ansi_color=None if colour else True)
        self.animation_level = "none"
        usual = "16-colour" if self.console.color_system == "standard" else "dark"
        remembered = Preferences(preferences)
        appearance = Appearance(theme, remembered, usual=usual, files=not remote, colour=colour)
        appearance.apply(self)
        self.terminal: Driver | None = None  # set by a `TerminalDriver`
        self._pager = Pager(remembered, self.write_to_terminal)
        self.keyboard = Keyboard(self, super().on_event, lambda: self.desk.poller.stale)
        self.desk: Desk = Desk(
            client,
            appearance,
            remembered,
            self._pager,
            self.keyboard,
            remote=remote,
            download=self._download if in_browser else None,
            parting=parting,
            seed=seed,
        )
        self._client = client
        self._remote = remote

    async def run_async(self, **options: Any) -> None:
        """When Textual fails it prints every local variable, which a remote user must not see."""
        with ExitStack() as stack:
            if self._remote:  # it draws on the process's own stderr, which this leaves alone
                nowhere = stack.enter_context(open(os.devnull, "w"))
                stack.enter_context(redirect_stdout(nowhere))
                stack.enter_context(redirect_stderr(nowhere))
            await super().run_async(**options)

    def get_default_screen(self) -> Desk:
        return self.desk

    def get_driver_class(self) -> type[Driver]:
        usual = super().get_driver_class()
        return TerminalDriver if usual is LinuxDriver else usual

    def on_mount(self) -> None:
        self.run_worker(self.keyboard.run())

    def on_unmount(self) -> None:
        self._pager.set_title("")
        self._client.close()

    def write_to_terminal(self, text: str) -> None:
        if self.terminal:
            self.terminal.write(text)

    def _download(self, name: str, text: str) -> None:
        """In iTerm2's sequence for a file, which the web page reads."""
        encoded_name, content = (b64encode(each.encode()).decode() for each in (name, text))
        self.write_to_terminal(f"\x1b]1337;File=name={encoded_name}:{content}\a")

    async def on_event(self, event: events.Event) -> None:
        if event.is_forwarded or not isinstance(event, events.Key | events.Paste | events.MouseEvent):
            await super().on_event(event)
        elif not isinstance(event, events.Key):
            self.keyboard.put(event)
        elif event.key in ("ctrl+c", "ctrl+q"):  # ahead of any keys that are waiting
            self.exit()
        elif event.key == "ctrl+l":  # for a terminal that has lost its picture
            self._pager.set_title("")
            self.refresh(layout=True)
        elif event.character and event.is_printable:
            self.keyboard.put(event.character)
        else:
            self.keyboard.put(" " if event.key == "space" else event.key)

    @property
    def message_queue_size(self) -> int:
        """Counts the keys that are waiting, so that a driver can hold back a flood."""
        return super().message_queue_size + self.keyboard.backlog

    def on_canvas_selected(self, event: Canvas.Selected) -> None:
        if event.text.strip():
            self.copy_to_clipboard(event.text)
            self.desk.notice.done(f"Copied {counted(len(event.text), 'character')}.")
