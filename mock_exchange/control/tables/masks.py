"""Which rows of a segment pass a test, and the test for a word."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, TypeVar

Mask = int  # a byte for each row, 1 if it passes, so that `&`, `|` and `^` combine whole segments

X = TypeVar("X")


def mask_of(verdicts: Iterable[bool]) -> Mask:
    return int.from_bytes(bytes(verdicts))


def every_row(count: int) -> Mask:
    return int.from_bytes(b"\1" * count)


def masked(rows: Sequence[X], mask: Mask) -> Iterator[X]:
    return compress(rows, mask.to_bytes(len(rows)))


def is_constant(values: Sequence[Any]) -> bool:
    return values[0] == values[-1] and values.count(values[0]) == len(values)


class Texts:
    """One column's texts, joined. They are kept because making them costs far more than searching them."""

    __slots__ = ("_count", "_joined")

    def __init__(self, values: Sequence[Any], text: Callable[[Any], str | None]) -> None:
        self._count = len(values)
        values = values[:1] if is_constant(values) else values
        folded = {value: (text(value) or "").casefold() for value in set(values)}
        self._joined = "A".join(map(folded.__getitem__, values))  # no folded text or word has a capital

    def rows_with(self, folded: str) -> Mask:
        if folded not in self._joined:
            return 0
        if "A" not in self._joined:
            return every_row(self._count)
        return mask_of([folded in text for text in self._joined.split("A")])
