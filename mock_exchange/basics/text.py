"""Small helpers for sentences, and the one way to make outside text safe to show."""

import bisect
import difflib
from collections.abc import Collection, Iterable, Sequence

# Words to suggest by meaning, where the nearest spelling would be the opposite of what was meant.
_MEANT = {"unkill": "unblock", "disengage": "reset", "unengage": "reset", "ungrant": "revoke"}


def printable(text: str) -> str:
    """Replace whatever a terminal or a FIX parser could act on: escapes, newlines, SOH."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else "\ufffd" for char in text)


def excerpt(text: str, length: int = 60) -> str:
    """Outside text, short and safe enough to repeat in a sentence."""
    return printable(text if len(text) <= length else text[:length] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def interest(quotes: int, orders: int) -> str:
    return f"{counted(quotes, 'quote')} and {counted(orders, 'order')}"


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def some_of(names: Sequence[str], most: int = 8) -> str:
    """`A, B, C and 20 more`"""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def nearest(word: str, choices: Iterable[str]) -> str | None:
    spellings = {choice.casefold(): choice for choice in choices}
    # difflib is too slow for thousands of ids inside the exchange's loop, so it sees only neighbours.
    word, ordered = word[:60].casefold(), sorted(spellings)
    if _MEANT.get(word) in spellings:
        return spellings[_MEANT[word]]
    place = bisect.bisect(ordered, word)
    matches = difflib.get_close_matches(word, ordered[max(0, place - 100) : place + 100], n=1)
    matches = matches or [each for each in ordered[place : place + 1] if word and each.startswith(word)]
    return spellings[matches[0]] if matches else None


def spelt(word: str, names: Collection[str]) -> str | None:
    """The one name that is this word, letter case aside."""
    if word in names:
        return word
    alike = [name for name in names if name.casefold() == word.casefold()]
    return alike[0] if len(alike) == 1 else None


def unknown(noun: str, word: str, choices: Iterable[str]) -> str:
    """`unknown client ALDR-FX1; did you mean ALDR-FIX1?`"""
    guess = nearest(word, choices)
    return f"unknown {noun} {excerpt(word)}" + (f"; did you mean {guess}?" if guess else "")
