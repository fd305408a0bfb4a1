"""Textual's terminal driver, for a terminal that is somebody else's."""

import time
from typing import Any

from textual import events
from textual.app import App
from textual.message import Message
from textual.messages import InBandWindowResize

from console.tui.driver import TerminalDriver

MAX_EVENTS_WAITING = 100


class RemoteDriver(TerminalDriver):
    def __init__(self, app: App[Any], **options: Any) -> None:
        super().__init__(app, **options)
        self._console = app

    def process_message(self, message: Message) -> None:
        """Called on the input thread, with whatever was typed."""
        if isinstance(message, InBandWindowResize | events.Resize):
            return  # an escape sequence can claim any size; the pty's own is the one that was clamped
        while self._console.message_queue_size > MAX_EVENTS_WAITING and not self.exit_event.is_set():
            time.sleep(0.01)  # a flood then backs up to the remote server, which has a limit for it
        super().process_message(message)
