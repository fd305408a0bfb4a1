"""Working on a whole column of values in one call, which costs far less than a loop."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Protocol, TypeVar

K = TypeVar("K", contravariant=True)
V = TypeVar("V", covariant=True)


class Table(Protocol[K, V]):
    def __getitem__(self, key: K, /) -> V: ...


def spans(lengths: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Where each of several parts starts and ends, when they lie end to end."""
    return pairwise(accumulate(lengths, initial=0))


def look_up(table: Table[K, V], keys: Sequence[K]) -> Sequence[V]:
    """The value of each key, in a dict or a list. Raises `LookupError`."""
    return itemgetter(*keys)(table) if len(keys) > 1 else (table[keys[0]],) if keys else ()
