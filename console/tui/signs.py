"""Plain signs, for a terminal that cannot show Unicode."""

import os
import sys
from unicodedata import normalize

from rich.cells import cell_len

_ALIKE = {
    "+": "╭╮╰╯✔┼",
    "-": "─┄╸–",
    "=": "━▃▄▀",
    "|": "│‖",
    "#": "┃■█▇▆",
    "o": "○▅",
    "*": "●",
    "^": "▲↑",
    "v": "▼↓",
    "x": "✖×",
    ">": "▸▶→›",
    ")": "▹",
    "<": "←‹",
    ".": "·░",
    "_": "▁▂",
    "~": "…",
    "!": "‼",
    "@": "◆",
}
_PLAIN = {ord(sign): plain for plain, signs in _ALIKE.items() for sign in signs}


def plainly(text: str) -> str:
    """ASCII of the same width. A letter loses its accent, and anything else becomes a question mark."""
    text = text.translate(_PLAIN)
    return text if text.isascii() else "".join(map(_letter, text))


def _letter(char: str) -> str:
    bare = normalize("NFD", char)[0]
    return bare if bare.isascii() else "?" * cell_len(char)


def terminal_is_unicode() -> bool:
    """Python writes UTF-8 even in the C locale, so what the locale names counts as well."""
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    charset = "ascii" if locale in ("C", "POSIX") else locale.partition(".")[2]
    encodings = charset, getattr(sys.__stderr__, "encoding", "")
    return all(name.lower().replace("-", "").startswith("utf8") for name in encodings if name)
