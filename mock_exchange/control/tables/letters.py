"""Finding a word in thousands of short texts at once.

The texts are written one under another, and for each letter and each place in the line there is a `Mask`: an
integer with a bit for each row, set where that row has that letter in that place. A word starts at some place
in the rows that have its first letter there, its second in the next place, and so on. So a search is a few
dozen operations on integers, however many rows there are.

That pays for texts that are alike, as symbols, prices and most ids are. Any others are searched one by one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, TypeVar

Mask = int  # the first row has the highest bit

FEWEST_ROWS = 128
MOST_MASKS = 400

_PADDING = b"\xff"  # never part of UTF-8
_ONLY = [b"0" * letter + b"1" + b"0" * (255 - letter) for letter in range(256)]
_AS_VERDICTS = bytes.maketrans(b"01", b"\0\1")

X = TypeVar("X")


def mask_of(verdicts: Iterable[bool]) -> Mask:
    return int(bytes(verdicts).translate(_ONLY[True]), 2)


def every_row(count: int) -> Mask:
    return (1 << count) - 1


def masked(rows: Sequence[X], mask: Mask) -> Iterator[X]:
    return compress(rows, f"{mask:0{len(rows)}b}".encode().translate(_AS_VERDICTS))


def is_constant(values: Sequence[Any]) -> bool:
    return values[0] == values[-1] and values.count(values[0]) == len(values)


class Letters:
    __slots__ = ("_count", "_lines", "_masks")

    def __init__(self, values: Sequence[Any], text: Callable[[Any], str | None]) -> None:
        distinct = values[:1] if is_constant(values) else dict.fromkeys(values)
        lines = [(text(value) or "").casefold().encode(errors="surrogatepass") for value in distinct]
        width = max(map(len, lines))
        lines = [line.ljust(width, _PADDING) for line in lines]
        if 1 < len(lines) < len(values):
            lines = list(map(dict(zip(distinct, lines, strict=True)).__getitem__, values))
        self._count = len(values)
        self._masks = _masks(lines) if len(lines) >= FEWEST_ROWS else None
        self._lines = tuple(lines) if self._masks is None else ()  # just one, if they are all the same

    def rows_with(self, folded: str) -> Mask:
        word, masks = folded.encode(errors="surrogatepass"), self._masks
        if masks is None:
            found = mask_of([word in line for line in self._lines])
            return found * every_row(self._count) if len(self._lines) == 1 else found
        starts = masks.get(word[0], {})
        for along, letter in enumerate(word[1:], 1):
            places = masks.get(letter, {})
            starts = {at: rows & places[at + along] for at, rows in starts.items() if at + along in places}
        found = 0
        for rows in starts.values():
            found |= rows
        return found


def _masks(lines: list[bytes]) -> dict[int, dict[int, Mask]] | None:
    """By letter, and then by place. None if there would be too many."""
    page, width, everything = b"".join(lines), len(lines[0]), every_row(len(lines))
    masks: dict[int, dict[int, Mask]] = {}
    room = MOST_MASKS
    for place in range(width):
        column = others = page[place::width]
        unclaimed = everything
        while others:
            letter, others = others[0], others.translate(None, others[:1])
            rows = int(column.translate(_ONLY[letter]), 2) if others else unclaimed
            masks.setdefault(letter, {})[place] = rows
            unclaimed, room = unclaimed ^ rows, room - 1
        if room < 0:
            return None
    return masks
