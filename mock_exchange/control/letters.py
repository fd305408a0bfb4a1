"""Finding a word in thousands of short texts at once.

The texts are written one under another, and kept as columns of letters: all the first letters, all the
second, and so on. A word starts at some place in the rows where that column has its first letter, the next
column its second, and so on. Each of those tests is one `bytes.translate` for all the rows, and combining
them is arithmetic on long integers. Most columns lack the letter or are the same all the way down, and cost
next to nothing.

A set of rows is a `Mask`: an integer with a byte for each row, which is 1 if the row is in the set.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

Mask = int

_PADDING = b"\xff"  # never part of UTF-8
_ONLY = [bytes(letter) + b"\x01" + bytes(255 - letter) for letter in range(256)]


def mask_of(verdicts: Iterable[bool]) -> Mask:
    return int.from_bytes(bytes(verdicts))


@lru_cache(maxsize=1 << 12)
def every_row(count: int) -> Mask:
    return int.from_bytes(b"\x01" * count)


def is_constant(values: Sequence[Any]) -> bool:
    return values[0] == values[-1] and values.count(values[0]) == len(values)


class Letters:
    __slots__ = ("_columns", "_count")

    def __init__(self, values: Sequence[Any], text: Callable[[Any], str | None]) -> None:
        distinct = values[:1] if is_constant(values) else dict.fromkeys(values)
        lines = [(text(value) or "").casefold().encode(errors="surrogatepass") for value in distinct]
        width = max(map(len, lines))
        lines = [line.ljust(width, _PADDING) for line in lines]
        if 1 < len(lines) < len(values):
            lines = list(map(dict(zip(distinct, lines, strict=True)).__getitem__, values))
        page = b"".join(lines)
        columns = (page[place::width] for place in range(width))
        # A column that is the same all the way down is kept as one letter.
        self._columns = tuple([each[:1] if each == each[:1] * len(each) else each for each in columns])
        self._count = len(values)

    def rows_with(self, folded: str) -> Mask:
        word, columns = folded.encode(errors="surrogatepass"), self._columns
        first, everything, found = word[0], every_row(self._count), 0
        for start in [place for place in range(len(columns) - len(word) + 1) if first in columns[place]]:
            under = columns[start : start + len(word)]
            if all(map(bytes.__contains__, under, word)):
                rows = everything
                for column, letter in zip(under, word, strict=True):
                    if rows and len(column) > 1:
                        rows &= int.from_bytes(column.translate(_ONLY[letter]))
                found |= rows
                if found == everything:
                    break
        return found
