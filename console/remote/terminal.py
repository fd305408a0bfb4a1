"""A remote user's terminal: how much of what it says is believed, and the pty that stands in for it."""

import os
import re
import termios
import tty
from collections.abc import Mapping
from typing import NamedTuple

from console.output.colours import colour_corrections
from console.output.signs import locale_is_unicode

ERASE_LINE = b"\x15"
END_OF_INPUT = b"\x04\x04"  # the first may only finish a line
# For a console that had no chance to: abandon any half-sent sequence, then undo what Textual turns on.
RESTORE = (
    b"\x18\x1b[?2026l\x1b[0m\x1b[?1000l\x1b[?1003l\x1b[?1006l\x1b[?1015l\x1b[?1004l\x1b[?2004l"
    b"\x1b[<u\x1b[?7h\x1b[?1049l\x1b[?25h"
)
# For a new terminal that takes over a running console: what Textual turned on, and the key that repaints.
SET_UP = b"\x1b[?1049h\x1b[?1000h\x1b[?1003h\x1b[?1015h\x1b[?1006h\x1b[?25l\x1b[?1004h\x1b[?2004h\x1b[?7l"
REPAINT = b"\x0c"

_TERM = re.compile(r"[A-Za-z][\w.+-]{0,39}", re.ASCII)
_TRUE_COLOUR = re.compile(r"direct|truecolor|kitty|ghostty|alacritty|wezterm|foot|contour")


class Size(NamedTuple):
    columns: int
    rows: int


USUAL = Size(80, 24)
LARGEST = Size(500, 150)  # a repaint costs in proportion to the area


def clamped(columns: int, rows: int) -> Size:
    """Zero means that the client does not know."""
    return Size(min(columns or USUAL.columns, LARGEST.columns), min(rows or USUAL.rows, LARGEST.rows))


def colours(term: str | None, asked: Mapping[bytes, bytes]) -> dict[str, str]:
    """All that a user can put in a login's environment."""
    if term is None:
        return {}
    found = {"TERM": term if _TERM.fullmatch(term) else "xterm"}
    # Few clients send COLORTERM, but some terminals' names say as much.
    if asked.get(b"COLORTERM") in (b"truecolor", b"24bit") or _TRUE_COLOUR.search(found["TERM"]):
        found["COLORTERM"] = "truecolor"
    if asked.get(b"NO_COLOR") or term == "dumb":
        found["NO_COLOR"] = "1"
    if not locale_is_unicode(
        {name.decode("latin-1"): value.decode("latin-1") for name, value in asked.items()}
    ):
        found["LC_ALL"] = "C"  # the console then draws plain signs
    return found | colour_corrections(found)


def open_pty(size: Size, *, for_console: bool) -> tuple[int, int]:
    """Our end and the login's. No key suspends the login, holds its output or makes it dump core."""
    ours, theirs = os.openpty()
    modes = termios.tcgetattr(theirs)
    modes[tty.IFLAG] &= ~termios.IXON
    for key in (termios.VSUSP, termios.VQUIT):
        modes[tty.CC][key] = bytes([os.fpathconf(theirs, "PC_VDISABLE")])
    if for_console:  # as Textual will have it, so that keys typed while it loads are kept as they are
        modes[tty.IFLAG] &= ~termios.ICRNL
        modes[tty.LFLAG] &= ~(termios.ECHO | termios.ICANON | termios.IEXTEN | termios.ISIG)
    termios.tcsetattr(theirs, termios.TCSANOW, modes)
    resize(ours, size)
    return ours, theirs


def resize(pty: int, size: Size) -> None:
    termios.tcsetwinsize(pty, (size.rows, size.columns))
