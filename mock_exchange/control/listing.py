"""Windowed listings: how a console shows a table of a million rows without holding up the exchange.

A console never holds a whole table. It asks for a `Window`: a filter, a sort order and the few rows that
fit its screen. The exchange answers in two steps.

First it arranges the table. It copies the items, filters and sorts them, and keeps only their identities,
in order. All of that is done in slices, and between slices the event loop serves clients. The arrangement
is remembered in the console's `Listing`, and a large one is reused for a while, so that one console takes
only a small share of the exchange's time however often it asks.

Then it builds rows, only for the identities inside the window and always from the present state. So the
figures on screen are current even when their order is a moment old, and a row that has gone is left out.
"""

import asyncio
import time
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import AsyncIterator, Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import Any, Generic, TypeVar

from msgspec.structs import astuple

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import unknown
from mock_exchange.control.filters import Term, as_number, read_filter
from mock_exchange.control.views import Page, R, Window

ITEMS_A_SLICE = 8_192
ROWS_A_SLICE = 256  # building a row costs far more than looking at an item
SHARE_OF_TIME = 1 / 20  # that one console may spend on keeping a large table in order

X = TypeVar("X")


class Table(ABC, Generic[X, R]):
    """Items are filtered and sorted. Only those in the window become rows."""

    row_type: type[R]
    identify: Callable[[X], Hashable]
    identity_of_key: Callable[[str], Hashable] = str
    ordered_by: str | None = None  # a field that the natural order already follows

    async def identities(self) -> list[Hashable]:
        """In natural order."""
        return await _identities(self, await self.items())

    @abstractmethod
    def __len__(self) -> int:
        """Before any filter."""

    @abstractmethod
    async def items(self) -> list[X]:
        """A copy, in natural order."""

    @abstractmethod
    def row(self, identity: Any) -> R | None:
        """As it stands now; None if it has gone."""

    @abstractmethod
    def having(self, word: str) -> Callable[[Sequence[X]], list[X]]: ...

    def cell(self, field: str) -> Callable[[X], object]:
        """An item's value in one column, as its row would have it."""
        return lambda item: getattr(self.row(self.identify(item)), field, None)

    @abstractmethod
    def is_trouble(self, item: X) -> bool: ...

    @abstractmethod
    def sort_key(self, field: str) -> Callable[[X], Any]: ...


class RowTable(Table[R, R]):
    """For tables small enough to build every row of."""

    identify = attrgetter("key")

    def __init__(
        self,
        row_type: type[R],
        sources: Mapping[str, X],
        make_row: Callable[[X], R],
        trouble: Callable[[R], bool] = lambda row: True,
        also: Callable[[R], str] = lambda row: "",
        ordered_by: str | None = None,
    ) -> None:
        """`also` gives words that a filter should match, beyond the row's own."""
        self.row_type = row_type
        self._sources: Mapping[str, Any] = sources
        self._make_row: Callable[[Any], R] = make_row
        self._trouble = trouble
        self._also = also
        self.ordered_by = ordered_by

    def __len__(self) -> int:
        return len(self._sources)

    async def identities(self) -> list[Hashable]:
        return list(self._sources)

    async def items(self) -> list[R]:
        return [
            self._make_row(source)
            async for part in slices(list(self._sources.values()), ROWS_A_SLICE)
            for source in part
        ]

    def row(self, identity: str) -> R | None:
        return self._make_row(self._sources[identity]) if identity in self._sources else None

    def having(self, word: str) -> Callable[[Sequence[R]], list[R]]:
        def words(row: R) -> str:
            return " ".join(
                [self._also(row), *(each for each in astuple(row)[1:] if isinstance(each, str))]
            ).casefold()

        return lambda rows: [row for row in rows if word in words(row)]

    def cell(self, field: str) -> Callable[[R], object]:
        return attrgetter(field)

    def is_trouble(self, item: R) -> bool:
        return self._trouble(item)

    def sort_key(self, field: str) -> Callable[[R], Any]:
        def key(row: R) -> tuple[int, Any]:
            """Numbers, then words, then what has no value."""
            value = getattr(row, field)
            if value is None or isinstance(value, dict):
                return 2, 0
            figure = as_number(value)
            return (1, value) if figure is None else (0, figure)

        return key


class Listing:
    """One console's order of one table. A small one is redone at each request, a large one less often."""

    def __init__(self) -> None:
        self._question: Hashable = None
        self._identities: list[Hashable] = []
        self._good_until = 0.0

    async def page(self, table: Table[Any, R], window: Window, narrowing: Hashable = None) -> Page[R]:
        question = (narrowing, window.filter, window.sort, window.descending, window.trouble_only)
        if question != self._question or window.limit is None or time.monotonic() >= self._good_until:
            began = time.thread_time()
            self._identities, self._question = await _arranged(table, window), question
            cost = time.thread_time() - began if len(table) > ROWS_A_SLICE else 0
            self._good_until = time.monotonic() + min(cost / SHARE_OF_TIME, 2)

        identities = self._identities
        limit = len(identities) if window.limit is None else max(0, window.limit)
        offset = window.offset
        if window.anchor is not None:
            with suppress(ValueError):
                offset = identities.index(table.identity_of_key(window.anchor)) - window.anchor_line
        offset = max(0, min(offset, len(identities) - limit))
        parts = slices(identities[offset : offset + limit], ROWS_A_SLICE)
        return Page(
            [row async for part in parts for row in map(table.row, part) if row], offset, len(identities)
        )


async def _arranged(table: Table[X, Any], window: Window) -> list[Hashable]:
    if window.sort and window.sort not in table.row_type.__struct_fields__:
        raise Refused(unknown("column", window.sort, table.row_type.__struct_fields__))
    if window.filter or window.trouble_only or window.sort not in (None, table.ordered_by):
        identities = await _identities(table, await _refined(table, window))
    else:
        identities = await table.identities()
    if window.descending:
        identities.reverse()
    return identities


async def _refined(table: Table[X, Any], window: Window) -> list[X]:
    items = await table.items()
    for term in read_filter(window.filter, table.row_type.__struct_fields__):
        items = await _meeting(term, table, items)
    if window.trouble_only:
        items = [item async for part in slices(items) for item in filter(table.is_trouble, part)]
    return await sliced_sort(items, table.sort_key(window.sort)) if window.sort else items


async def _meeting(term: Term, table: Table[X, Any], items: list[X]) -> list[X]:
    kept: list[X] = []
    if term.column:
        cell = table.cell(term.column)
        async for part in slices(items, ROWS_A_SLICE):
            kept += [item for item in part if term.holds_for(cell(item)) != term.negated]
        return kept
    having = table.having(term.word)
    async for part in slices(items):
        found = having(part)
        if term.negated:
            unwanted = set(map(id, found))
            found = [item for item in part if id(item) not in unwanted]
        kept += found
    return kept


async def _identities(table: Table[X, Any], items: list[X]) -> list[Hashable]:
    identities: list[Hashable] = []
    async for part in slices(items):
        identities += map(table.identify, part)
    return identities


async def slices(items: list[X], size: int = ITEMS_A_SLICE) -> AsyncIterator[list[X]]:
    for start in range(0, len(items), size):
        if start:
            await asyncio.sleep(0)
        yield items[start : start + size]


async def sliced_sort(items: list[X], key: Callable[[X], Any]) -> list[X]:
    """A stable sort by regular sampling: sort short runs, cut them at shared pivots, merge the pieces."""
    runs = [sorted(part, key=key) async for part in slices(items)]
    if len(runs) <= 1:
        return runs[0] if runs else []
    sample = sorted(key(item) for run in runs for item in run[:: ITEMS_A_SLICE // 64])
    starts = [0] * len(runs)
    result: list[X] = []
    for pivot in sample[64::64]:
        below: list[X] = []
        equal: list[X] = []  # needs no sorting, however many there are
        for index, run in enumerate(runs):
            left = bisect_left(run, pivot, starts[index], key=key)
            right = bisect_right(run, pivot, left, key=key)
            below += run[starts[index] : left]
            equal += run[left:right]
            starts[index] = right
        result += sorted(below, key=key)
        result += equal
        await asyncio.sleep(0)
    result += sorted((item for run, start in zip(runs, starts, strict=True) for item in run[start:]), key=key)
    return result
