"""Textual's terminal driver, changed so that Esc and the key typed just after it both arrive.

A terminal sends Esc as the byte that also starts the sequence of an arrow key or a click. Textual reads
Esc followed at once by `6` as Alt+6, which loses both. The console has no Alt keys, so here that byte is
the Esc key unless a real sequence follows it.
"""

import os
import re
import select
from codecs import getincrementaldecoder
from collections.abc import Iterator
from typing import Any

from textual import events
from textual.drivers.linux_driver import LinuxDriver
from textual.message import Message

try:  # the one private part of Textual that we use. Without it, its own driver reads the keys
    from textual._xterm_parser import XTermParser

    HAS_PARSER = True
except ImportError:
    HAS_PARSER = False

ESCAPE_SECONDS = 0.1  # how long the rest of a sequence may take to arrive
_PASTE_START, _PASTE_END = "\x1b[200~", "\x1b[201~"
_PIECE = re.compile(
    r"""(?P<text>[^\x1b]+)
      | (?P<sequence>\x1b\[\[[A-E] | \x1b\[[0-?]*[ -/]*[@-~] | \x1bO[A-FHMP-Sj-y])
      | (?P<unfinished>\x1b(?:\[[0-?]{0,32}[ -/]?|O)?\Z)
      | (?P<escape>\x1b)""",
    re.VERBOSE,
)


class InputReader:
    """Turns what a terminal sends into events. Textual's parser sees only text and whole sequences."""

    def __init__(self) -> None:
        self._parser = XTermParser()
        self._unfinished = ""
        self._pasting = False

    def feed(self, text: str) -> Iterator[Message]:
        text, self._unfinished = self._unfinished + text, ""
        for piece in _PIECE.finditer(text):
            if piece["unfinished"]:
                self._unfinished = piece[0]
            elif piece["escape"]:
                yield from self._escape()
            else:
                self._pasting = piece[0] == _PASTE_START or (self._pasting and piece[0] != _PASTE_END)
                yield from self._parser.feed(piece[0])

    def pause(self) -> Iterator[Message]:
        """Called when input pauses.

        What looked like the start of an escape sequence was typed keys after all.
        """
        if self._unfinished and not self._pasting:
            rest, self._unfinished = self._unfinished[1:], ""
            yield from self._escape()
            yield from self.feed(rest)
        yield from self._parser.tick()

    def _escape(self) -> Iterator[Message]:
        yield from self._parser.feed("\ufffd") if self._pasting else [events.Key("escape", None)]


class TerminalDriver(LinuxDriver):
    def __init__(self, app: Any, **options: Any) -> None:
        super().__init__(app, **options)
        app.terminal = self

    def run_input_thread(self) -> None:
        if not HAS_PARSER:
            super().run_input_thread()
            return
        reader, decode = InputReader(), getincrementaldecoder("utf-8")("replace").decode
        while not self.exit_event.is_set():
            if not select.select([self.fileno], [], [], ESCAPE_SECONDS)[0]:
                messages = reader.pause()
            elif data := os.read(self.fileno, 4096):
                messages = reader.feed(decode(data))
            else:
                return  # the terminal has gone
            for message in messages:
                self.process_message(message)
