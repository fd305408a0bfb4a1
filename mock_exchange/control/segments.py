"""A copy of a table, cut into segments that remember what has been worked out about them.

A segment is a couple of thousand consecutive rows. It never changes, so it can keep its least and greatest
value in each column, and its texts in a form that is quick to search. A sort or a filter then deals with
hundreds of segments in place of a million rows. All of that is worked out when first needed.

The engine does nothing to keep the copy up to date. To bring it up to date the table is copied again, and
cut where it was cut before. A piece that holds the very same objects as an existing segment, whichever
console that was made for, is that segment, with all that it knows.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, count
from operator import itemgetter
from typing import Any
from weakref import WeakValueDictionary

from mock_exchange.control.letters import Letters, is_constant
from mock_exchange.control.table import Column, Table
from mock_exchange.control.turns import ITEMS_A_SLICE, Work, release

_SAMPLES_A_RUN = 16


class Segment:
    __slots__ = ("__weakref__", "_bounds", "_distinct", "_items", "_letters", "count", "members", "stamp")

    def __init__(self, members: tuple[Any, ...], stamp: object, count: int) -> None:
        self.members = members
        self.stamp = stamp
        self.count = count  # of items
        self._items: tuple[Any, ...] = ()
        self._bounds: dict[str, tuple[Any, Any]] = {}
        self._distinct: dict[str, tuple[Any, ...]] = {}
        self._letters: dict[str, Letters] = {}

    def items(self, table: Table[Any]) -> tuple[Any, ...]:
        if not self._items:
            self._items = tuple(table.items(self.members))
        return self._items

    def bounds(self, table: Table[Any], name: str, column: Column) -> tuple[Any, Any]:
        """The least and the greatest of what this column sorts by."""
        if column.order:  # it may give another answer for the next copy, so only the values are kept
            if name not in self._distinct:
                self._distinct[name] = tuple(set(map(column.value, self.items(table))))
            return _extremes(list(map(column.order, self._distinct[name])))
        if name not in self._bounds:
            self._bounds[name] = _extremes(list(map(column.value, self.items(table))))
        return self._bounds[name]

    def letters(self, table: Table[Any], name: str, text: Column) -> Letters:
        if name not in self._letters:
            self._letters[name] = Letters(list(map(text.value, self.items(table))), text.shown)
        return self._letters[name]


def _extremes(values: list[Any]) -> tuple[Any, Any]:
    return (values[0], values[0]) if is_constant(values) else (min(values), max(values))


# By the kind of table, and the `id` of the segment's first member.
_existing: dict[type, WeakValueDictionary[int, Segment]] = {}


def copy_of(table: Table[Any]) -> Work[list[Segment]]:
    known = WeakValueDictionary[int, Segment]()
    if table.is_lasting:
        known = _existing.setdefault(type(table), known)
    segments: list[Segment] = []
    waiting: list[Any] = []  # small groups share a segment

    def close_segment() -> None:
        members = tuple(waiting)
        segment, stamp = known.get(id(members[0])), table.stamp(members)
        if segment is None or segment.members != members or segment.stamp != stamp:
            segment = known[id(members[0])] = Segment(members, stamp, table.count(members))
        segments.append(segment)
        waiting.clear()

    # A short segment is not worth keeping apart, or a growing table would come to have thousands.
    starts = {start: each.members for start, each in known.items() if _is_long(each, table)}
    for group in table.groups():
        if len(group) > table.segment_size and table.member_key:
            group = yield from sorted_by(group, table.member_key)
        for piece in _pieces(group, starts, table):
            if waiting and (id(piece[0]) in starts or len(waiting) + len(piece) > table.segment_size):
                close_segment()
            waiting += piece
            yield
        yield from release(group, ITEMS_A_SLICE)
        yield
    if waiting:
        close_segment()
    return segments


def _is_long(segment: Segment, table: Table[Any]) -> bool:
    return 2 * len(segment.members) > table.segment_size


def _pieces(
    group: list[Any], starts: dict[int, tuple[Any, ...]], table: Table[Any]
) -> Iterator[Sequence[Any]]:
    """A small group whole. A large one, which is in order, cut wherever a segment began before."""
    size, key, start = table.segment_size, table.member_key, 0
    while start < len(group):
        end = start + size
        if len(group) > size and starts:
            old = starts.get(id(group[start]))
            if old and tuple(group[start : start + len(old)]) == old:
                end = start + len(old)
            else:
                is_start = map(starts.__contains__, map(id, group[start + 1 : end]))
                end = next(compress(count(start + 1), is_start), end)
        while key and end < len(group) and key(group[end - 1]) == key(group[end]):  # they make one row
            end += 1
        yield group[start:end]
        start = end


def sorted_by(members: list[Any], key: Callable[[Any], str]) -> Work[list[Any]]:
    """Sort short runs, cut them all at the same pivots, and merge the pieces. Empties `members`."""
    runs: list[tuple[tuple[str, ...], tuple[Any, ...]]] = []
    sample: list[str] = []
    while members:
        run = sorted(members[-ITEMS_A_SLICE:], key=key)
        del members[-ITEMS_A_SLICE:]
        runs.append((tuple(map(key, run)), tuple(run)))
        sample += runs[-1][0][:: max(1, ITEMS_A_SLICE // _SAMPLES_A_RUN)]
        yield
    result: list[Any] = []
    taken = [0] * len(runs)
    for pivot in [*sorted(sample)[_SAMPLES_A_RUN::_SAMPLES_A_RUN], None]:
        below: list[tuple[str, Any]] = []
        for index, (keys, values) in enumerate(runs):
            start = taken[index]
            end = taken[index] = len(keys) if pivot is None else bisect_left(keys, pivot, start)
            if end > start:
                below += zip(keys[start:end], values[start:end], strict=True)
        below.sort(key=itemgetter(0))
        result += map(itemgetter(1), below)
        yield
    yield from release(runs)
    return result
