"""Working on a whole column of values in one call, which costs far less than a loop."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, repeat
from operator import itemgetter
from typing import Protocol, TypeVar

T = TypeVar("T")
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


def letting_go(items: Iterable[T]) -> Iterator[T]:
    """The items as they are now. None is kept once it is given, as freeing them all at the end is a pause."""
    copy = deque(items)
    return map(deque.popleft, repeat(copy, len(copy)))
