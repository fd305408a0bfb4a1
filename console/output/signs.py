"""Plain signs, for a terminal that cannot show Unicode."""

import os
import sys
from collections.abc import Mapping
from unicodedata import normalize

_ALIKE = {
    "+": "╭╮╰╯✔┼",
    "-": "─┄╸–",
    "=": "━▃▄▅",
    "|": "│‖╵",
    "#": "┃■█▇▆",
    "o": "○□",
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
    from rich.cells import cell_len  # late, as every command loads this module

    bare = normalize("NFD", char)[0]
    return bare if bare.isascii() else "?" * cell_len(char)


def terminal_is_unicode() -> bool:
    """Python writes UTF-8 even in the C locale, so what the locale names counts as well."""
    return locale_is_unicode(os.environ) and _is_utf_8(getattr(sys.__stderr__, "encoding", "utf-8"))


def locale_is_unicode(environment: Mapping[str, str]) -> bool:
    """Whether the locale's character set is Unicode.

    If it names none, assume so: nearly every terminal is.
    """
    locale = next(filter(None, map(environment.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    return locale not in ("C", "POSIX") and _is_utf_8(locale.partition(".")[2] or "utf-8")


def _is_utf_8(name: str) -> bool:
    return name.lower().replace("-", "").startswith("utf8")
