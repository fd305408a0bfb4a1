"""Textual's terminal driver, for a terminal that is somebody else's."""

import time

from textual import events
from textual.message import Message
from textual.messages import InBandWindowResize

from console.tui.driver import TerminalDriver

MAX_EVENTS_WAITING = 100


class RemoteDriver(TerminalDriver):
    def process_message(self, message: Message) -> None:
        """Called on the input thread, with whatever was typed."""
        if isinstance(message, InBandWindowResize | events.Resize):
            return  # an escape sequence can claim any size; the pty's own is the one that was clamped
        while self._app.message_queue_size > MAX_EVENTS_WAITING and not self.exit_event.is_set():
            time.sleep(0.01)  # a flood then backs up to the remote server, which has a limit for it
        super().process_message(message)

    def run_input_thread(self) -> None:
        try:
            super().run_input_thread()
        except Exception:  # Textual would show the user a traceback
            self._loop.call_soon_threadsafe(self._app.exit, None, 1, "pitwatch: unreadable input")
