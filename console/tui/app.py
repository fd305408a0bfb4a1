"""The console: a Textual application over a control client."""

import os
from base64 import b64encode
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from console.tui.banner import Pager
from console.tui.keyed_app import KeyedApp
from console.tui.main_screen import MainScreen
from console.tui.widgets.canvas import Canvas
from mock_exchange.basics.text import counted
from mock_exchange.control.client import ControlClient


class PitwatchApp(KeyedApp):
    def __init__(
        self,
        client: ControlClient,
        *,
        theme: str | None = None,
        preferences: Path | None = None,
        remote: bool = False,
        in_browser: bool = False,
        welcome: str = "",
        parting: str = "",
        seed: int | None = None,
    ) -> None:
        """`theme` is a shipped name or a path, and a bad one raises `BadInput`. `preferences` is the file
        that remembers it. A `remote` console runs on somebody else's machine, and keeps out of its files.
        One that is `in_browser` sends them as downloads. With `parting`, which says what quitting would lose,
        `q` asks first. `seed` fixes what its drills draw.
        """
        super().__init__(theme, preferences, files=not remote, stale=lambda: self.main_screen.poller.stale)
        self._pager = Pager(self.preferences, self.write_to_terminal)
        self._welcome = welcome
        self.main_screen: MainScreen = MainScreen(
            client,
            self.appearance,
            self.preferences,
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

    def get_default_screen(self) -> MainScreen:
        return self.main_screen

    def on_ready(self) -> None:
        if self._welcome:
            self.main_screen.notice.tell(self._welcome)

    def repaint(self) -> None:
        self._pager.set_title("")  # the next poll sends it again
        super().repaint()

    def on_unmount(self) -> None:
        self._pager.set_title("")
        self._client.close()

    def write_to_terminal(self, text: str) -> None:
        if self.terminal:
            self.terminal.write(text)

    def _download(self, name: str, text: str) -> None:
        """Send a file to the browser, in iTerm2's escape sequence for files, which our web page reads."""
        encoded_name, content = (b64encode(each.encode()).decode() for each in (name, text))
        self.write_to_terminal(f"\x1b]1337;File=name={encoded_name}:{content}\a")

    def on_canvas_selected(self, event: Canvas.Selected) -> None:
        if event.text.strip():
            self.copy_to_clipboard(event.text)
            self.main_screen.notice.done(f"Copied {counted(len(event.text), 'character')}.")
