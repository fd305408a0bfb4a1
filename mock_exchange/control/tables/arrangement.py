"""Any window of a filtered, sorted table, without sorting the table.

A filter leaves a part of each segment. The sorted table is the merge of those parts, with ties going to the
earlier part. A place in it is a cut: how many of each part's items lie before it. The start and the end are
known cuts, and so is wherever the last window was. A window is found by stepping from the nearest of them.

A part is sorted only once a step reaches it, which its segment's least and greatest values tell. So a window
near either end, where a console nearly always is, sorts a few parts and never looks inside the others. A
descending order is the same one, read from the other end.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import unknown
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.tables.filters import Term, read_filter
from mock_exchange.control.tables.letters import Mask, every_row, mask_of, masked
from mock_exchange.control.tables.segments import Segment
from mock_exchange.control.tables.table import Column, Table
from mock_exchange.control.tables.turns import Work, release

Cut = list[int]
Stretch = tuple[int, int, int]  # a part, and the places in it where some items start and end

IDENTITY = "identity"  # the name under which a segment keeps the bounds of its items' identities
_VERDICTS_KEPT = 1 << 14


class Part:
    """What a filter leaves of one segment."""

    __slots__ = ("count", "greatest", "items", "keys", "least", "mask", "segment")

    def __init__(self, segment: Segment, mask: Mask | None, least: Any, greatest: Any) -> None:
        self.segment = segment
        self.mask = mask  # None for all of it
        self.count = segment.count if mask is None else mask.bit_count()
        self.least, self.greatest = least, greatest  # no key lies outside these
        self.items: Sequence[Any] = ()  # in order, once it is opened
        self.keys: Sequence[Any] = ()


class Arrangement:
    """One copy of a table, in the order that was last asked for."""

    def __init__(self, table: Table[Any], segments: list[Segment]) -> None:
        self.table = table
        self.segments = segments
        self.total = 0
        self._question: object = None
        self._matches: dict[tuple[Term, ...], list[Mask]] = {}  # for each prefix of the latest filter
        self._sort: str | None = None
        self._column: Column | None = None  # the column that `_sort` names
        self._parts: list[Part] = []
        self._cut: Cut = []
        self._latest: list[Stretch] = []  # the last window

    def arrange(self, window: Window) -> Work[None]:
        table, fields = self.table, self.table.row_type.__struct_fields__
        if window.sort and window.sort not in fields:
            raise Refused(unknown("column", window.sort, fields))
        terms = tuple(read_filter(window.filter, fields))
        sort = None if window.sort == table.ordered_by else window.sort
        if self._question == (question := (terms, sort, window.trouble_only)):
            return
        # A part that a new filter leaves as it was need not be sorted again.
        before, self._parts = self._parts, []
        alike = {part.segment: part for part in before} if sort == self._sort else {}
        self._question, self._sort, self._latest = None, sort, []
        masks = yield from self._filtered(terms, window.trouble_only)
        column = self._column = table.column(sort) if sort else None
        for index, segment in enumerate(self.segments):
            mask = None if masks is None or masks[index] == every_row(segment.count) else masks[index]
            part = alike.pop(segment, None)
            if part and part.mask == mask:
                self._parts.append(part)
            elif mask != 0:
                bounds = segment.bounds(table, sort, column) if sort and column else (0, 0)
                self._parts.append(Part(segment, mask, *bounds))
                yield
        yield from release(before)
        self.total = sum([part.count for part in self._parts])
        self._question, self._cut = question, [0] * len(self._parts)

    def items(self, start: int, stop: int, *, descending: bool) -> Work[list[Any]]:
        """The items from position `start` up to `stop`, in the filtered and sorted order."""
        if descending:
            start, stop = self.total - stop, self.total - start
        ends = [0] * len(self._parts), [part.count for part in self._parts]
        cut = min((self._cut, *ends), key=lambda cut: abs(sum(cut) - start)).copy()
        yield from self._step(cut, start - sum(cut))
        self._cut, self._latest = cut.copy(), []
        yield from self._step(cut, stop - start, self._latest)
        found = [item for index, at, end in self._latest for item in self._parts[index].items[at:end]]
        return found[::-1] if descending else found

    def position(self, key: str, *, descending: bool) -> Work[int | None]:
        """The position of the row that has this key, or None if the filter leaves it out."""
        place = yield from self._find(key)
        if place is None:
            return None
        own, within = place
        pivot, cut = self._parts[own].keys[within], []
        for index, part in enumerate(self._parts):
            if index == own:
                cut.append(within)
            elif (part.greatest, index) < (pivot, own):
                cut.append(part.count)
            elif (part.least, index) > (pivot, own):
                cut.append(0)
            else:
                cut.append((bisect_right if index < own else bisect_left)(self._open(part).keys, pivot))
                yield
        self._cut = cut
        return self.total - 1 - sum(cut) if descending else sum(cut)

    def release(self) -> Work[None]:
        yield from release(self._parts)
        yield from release(self.segments)

    # Filtering

    def _filtered(self, terms: tuple[Term, ...], trouble_only: bool) -> Work[list[Mask] | None]:
        known, self._matches = self._matches, {}
        masks: list[Mask] | None = None
        for count, term in enumerate(terms, 1):
            masks = known.get(terms[:count]) or (yield from self._narrowed(masks, self._test(term)))
            self._matches[terms[:count]] = masks
        if trouble_only:
            masks = yield from self._narrowed(masks, self._test_of_cells(self.table.trouble(), bool))
        return masks

    def _narrowed(self, masks: list[Mask] | None, test: Callable[[Segment], Mask]) -> Work[list[Mask]]:
        narrowed = []
        for index, segment in enumerate(self.segments):
            narrowed.append(test(segment) if masks is None else masks[index] and masks[index] & test(segment))
            yield
        return narrowed

    def _test(self, term: Term) -> Callable[[Segment], Mask]:
        table = self.table
        if term.column:
            column = table.column(term.column)
            return self._test_of_cells(column, lambda cell: term.holds_for(cell) != term.negated)
        texts = table.texts(term.word).items()

        def having_word(segment: Segment) -> Mask:
            found, everything = 0, every_row(segment.count)
            for name, text in texts:
                found |= segment.letters(table, name, text).rows_with(term.word)
                if found == everything:
                    break
            return everything ^ found if term.negated else found

        return having_word

    def _test_of_cells(self, column: Column, holds: Callable[[Any], bool]) -> Callable[[Segment], Mask]:
        verdict = lru_cache(_VERDICTS_KEPT)(lambda value: holds(column.shown(value)))
        return lambda segment: mask_of(map(verdict, map(column.value, segment.items(self.table))))

    # Sorting

    def _open(self, part: Part) -> Part:
        if part.items:
            return part
        items, column = part.segment.items(self.table), self._column
        if part.mask is not None:
            items = tuple(masked(items, part.mask))
        if column is None or part.least == part.greatest:
            part.items, part.keys = items, (part.least,) * len(items)
            return part
        values = map(column.value, items)
        keys = list(map(column.order, values) if column.order else values)
        places = sorted(range(len(keys)), key=keys.__getitem__)
        part.items, part.keys = tuple([items[at] for at in places]), tuple([keys[at] for at in places])
        return part

    def _step(self, cut: Cut, by: int, passed: list[Stretch] | None = None) -> Work[None]:
        """Move a cut forward or back over so many items. Going forward, they can be noted in `passed`."""
        parts, forward, left = self._parts, by > 0, abs(by)

        def next_of(index: int) -> tuple[Any, int]:
            """A part's next sort key.

            For a part that is not sorted yet, the earliest that the key could be.
            """
            part = parts[index]
            if part.items:
                return part.keys[cut[index] if forward else cut[index] - 1], index
            return part.least if forward else part.greatest, index

        unfinished = [index for index, part in enumerate(parts) if cut[index] != part.count * forward]
        queue, front = sorted(map(next_of, unfinished)) if left else [], 0 if forward else -1
        while left:
            _, index = queue.pop(front)
            part, at = parts[index], cut[index]
            if part.items or (passed is None and part.least == part.greatest):
                # Take all that come before the next part's turn.
                reach = part.count * forward
                if queue and part.least != part.greatest:
                    key, rival = queue[front]
                    reach = (bisect_right if index < rival else bisect_left)(part.keys, key)
                cut[index] = min(reach, at + left) if forward else max(reach, at - left)
                left -= abs(cut[index] - at)
                if passed is not None:
                    passed.append((index, at, cut[index]))
            else:
                self._open(part)
            if cut[index] != part.count * forward:
                insort(queue, next_of(index))
            yield

    def _find(self, key: str) -> Work[tuple[int, int] | None]:
        """A row's part, and its place in that."""
        table, parts, member_key = self.table, self._parts, self.table.member_key
        try:
            identity, column = table.identity_of_key(key), Column(table.identify)
        except ValueError:
            return None
        for index, at, end in self._latest:
            for within in range(at, end):
                if table.identify(parts[index].items[within]) == identity:
                    return index, within
        candidates = range(len(parts))
        if member_key:  # the parts are in the order of their keys
            after = bisect_right(parts, key, key=lambda part: member_key(part.segment.members[0]))
            candidates = candidates[max(0, after - 1) : after + 1]
        for index in candidates:
            segment = parts[index].segment
            least, greatest = segment.bounds(table, IDENTITY, column)
            if least <= identity <= greatest and identity in map(table.identify, segment.items(table)):
                passing = list(map(table.identify, self._open(parts[index]).items))
                return (index, passing.index(identity)) if identity in passing else None
            yield
        return None
