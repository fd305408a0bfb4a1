"""A copy of a table, cut into segments that remember what has been worked out about them.

A segment is a couple of thousand consecutive rows. It never changes, so it can keep its least and greatest
value in each column, and its texts in a form that is quick to search. A sort or a filter then deals with
hundreds of segments in place of a million rows. All of that is worked out when first needed.

The engine does nothing to keep the copy up to date. To bring it up to date the table is copied again, and
cut where it was cut before. A piece that holds the very same objects as an existing segment, whichever
console that was made for, is that segment, with all that it knows.
"""

from collections import defaultdict
from itertools import chain, compress, count
from typing import Any
from weakref import WeakValueDictionary

from mock_exchange.control.tables.chunks import Chunk, sorted_by, values_of
from mock_exchange.control.tables.letters import Letters, is_constant
from mock_exchange.control.tables.table import Column, Table
from mock_exchange.control.tables.turns import Work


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
_existing: defaultdict[type, WeakValueDictionary[int, Segment]] = defaultdict(WeakValueDictionary)


def copy_of(table: Table[Any]) -> Work[list[Segment]]:
    cutter = _Cutter(table)
    for group in table.groups():
        if sum(map(len, group)) <= table.segment_size:
            cutter.add_whole(table.wanted(tuple(chain.from_iterable(each.values() for each in group))))
            yield
            continue
        chunks = yield from values_of(group)
        for index, chunk in enumerate(chunks):
            chunks[index] = table.wanted(chunk)
            yield
        if table.member_key:
            chunks = yield from sorted_by(chunks, table.member_key)
        chunks.reverse()
        while chunks:
            yield from cutter.add_in_order(chunks.pop())
    cutter.close_segment()
    return cutter.segments


class _Cutter:
    """Ends a segment when it is full, or where an existing one begins."""

    def __init__(self, table: Table[Any]) -> None:
        self.segments: list[Segment] = []
        self._table = table
        self._members: list[Any] = []  # of the next segment
        self._known = _existing[type(table)] if table.is_lasting else WeakValueDictionary()
        # A short segment is not worth keeping apart, or a growing table would come to have thousands.
        self._starts = {
            start for start, each in self._known.items() if 2 * len(each.members) > table.segment_size
        }

    def add_whole(self, members: Chunk) -> None:
        """A small group, which may be in any order. Several may share a segment."""
        if members and (id(members[0]) in self._starts or len(members) > self._room):
            self.close_segment()
        self._members += members

    def add_in_order(self, members: Chunk) -> Work[None]:
        key, start = self._table.member_key, 0
        while start < len(members):
            first = members[start]
            is_in_the_same_row = key and self._members and key(self._members[-1]) == key(first)
            if (id(first) in self._starts or self._room <= 0) and not is_in_the_same_row:
                self.close_segment()
            end = start + max(1, self._room)
            are_starts = map(self._starts.__contains__, map(id, members[start + 1 : end]))
            end = next(compress(count(start + 1), are_starts), end)
            self._members += members[start:end]
            start = end
            yield

    def close_segment(self) -> None:
        if not (members := tuple(self._members)):
            return
        segment, stamp = self._known.get(id(members[0])), self._table.stamp(members)
        if segment is None or segment.members != members or segment.stamp != stamp:
            segment = self._known[id(members[0])] = Segment(members, stamp, self._table.count(members))
        self.segments.append(segment)
        self._members = []

    @property
    def _room(self) -> int:
        return self._table.segment_size - len(self._members)
