"""Windowed tables: how a console shows a table of a million rows without holding up the exchange.

A console never holds a whole table. It asks for a `Window`: a filter, a sort order and the few rows that
fit its screen. The exchange keeps a copy of the table for it (`segments.py`), and finds the window in that
copy (`arrangement.py`). Then it builds rows, only for the items inside the window and always from the present
state. So the figures on screen are current even when their order is a moment old, and a row that has gone is
left out. A request for every row gets a new copy, so that no row is missed or comes twice.

A small table is copied again for each request. A large one is copied between a console's requests, where no
key waits for it, and seldom enough to take only a small share of the exchange's time. That is also when its
segments are summarised, ready for the sort or the filter that may come next.
"""

import time
from collections.abc import Awaitable, Callable, Hashable, Sequence
from typing import Any

from mock_exchange.control.answers.paging import Page, R, Row, Window
from mock_exchange.control.tables.arrangement import IDENTITY, Arrangement
from mock_exchange.control.tables.segments import copy_of
from mock_exchange.control.tables.table import Column, Table
from mock_exchange.control.tables.turns import ROWS_A_SLICE, Work, in_turns, take_turn

LARGE = 10_000  # rows
SHARE_OF_TIME = 1 / 25  # of the exchange's time, that one console may spend on copying a table again
SHARE_FOR_SUMMARIES = 1 / 100  # and on summarising the segments that have changed
HEAD_START_A_ROW = 8e-6  # seconds of summarising without a pause, when a table is first shown
WATCHED_SECONDS = 2  # after a request, for which a large table is kept up to date
KEPT_SECONDS = 60  # and for which its copy is kept at all
ROWS_A_REPLY = 2_048

SendRows = Callable[[Sequence[Row]], Awaitable[None]]


class WindowedTable:
    """One operator's copy of one table."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._copy: Arrangement | None = None
        self._narrowing: Hashable = None
        self._window = Window()
        self._size = 0  # of the table, when it was copied
        self._asked = self._good_until = self._summarise_after = 0.0
        self._watched: Table[Any] | None = None  # if `tend` is keeping the copy up to date
        self._renewing: Work[None] | None = None
        self._summarising: Work[None] | None = None
        self._spent = 0.0  # seconds that the latest copy took
        self._head_start = 0.0  # seconds of summarising that may still be done without a pause

    async def page(
        self,
        table: Table[R],
        window: Window,
        narrowing: Hashable = None,
        *,
        send: SendRows | None = None,
    ) -> Page[R]:
        """The rows in a window. With `send`, a long page is sent in parts and only the last is returned."""
        is_watched = table.is_lasting and window.limit is not None and len(table) > LARGE
        began, is_new = time.thread_time(), not self._will_do(table, window, narrowing, is_watched)
        if is_new:
            await in_turns(self._copy_afresh(table, narrowing))
        assert self._copy
        start, stop = await in_turns(_find_window(self._copy, window))
        if is_new:
            cost = time.thread_time() - began if len(table) > ROWS_A_SLICE else 0
            self._good_until = self._clock() + min(cost / SHARE_OF_TIME, WATCHED_SECONDS)
        self._window, self._watched = window, table if is_watched else None

        rows: list[R] = []
        for at in range(start, stop, ROWS_A_REPLY):
            if send and rows:
                await send(rows)
                rows = []
            items = self._copy.items(at, min(at + ROWS_A_REPLY, stop), descending=window.descending)
            rows += await in_turns(_rows(table, items))
        self._asked = self._clock()
        return Page(rows, start, self._copy.total)

    def tend(self) -> bool:
        """Between requests: take a turn of whatever work is due. Returns whether there was any."""
        now = self._clock()
        is_watched = self._watched is not None and now < self._asked + WATCHED_SECONDS
        if self._renewing is None and self._copy:
            if self._watched is not None and is_watched and now >= self._good_until:
                self._renewing, self._spent = self._renewed(self._watched), 0
            elif now >= self._asked + KEPT_SECONDS:
                self._renewing = self._dropped()
        if self._renewing:
            self._renewing, cost = _after_a_turn(self._renewing)
            self._spent += cost
            self._good_until = self._clock() + self._spent / SHARE_OF_TIME
        elif self._summarising and is_watched and now >= self._summarise_after:
            self._summarising, cost = _after_a_turn(self._summarising)
            self._head_start -= cost
            if self._head_start < 0:
                self._summarise_after = max(self._summarise_after, now - 1) + cost / SHARE_FOR_SUMMARIES
        else:
            return False
        return True

    def close(self) -> Work[None]:
        yield from self._renewing or ()
        yield from self._dropped()

    def _will_do(self, table: Table[Any], window: Window, narrowing: Hashable, is_watched: bool) -> bool:
        """Whether the copy in hand is good enough for this request."""
        if self._copy is None or narrowing != self._narrowing or window.limit is None:
            return False
        if abs(len(table) - self._size) > self._size // 4:  # as after a kill
            return False
        if is_watched:
            return self._clock() < max(self._asked + WATCHED_SECONDS, self._good_until)
        return _question(window) == _question(self._window) and self._clock() < self._good_until

    def _copy_afresh(self, table: Table[Any], narrowing: Hashable) -> Work[None]:
        size, copy = len(table), Arrangement(table, (yield from copy_of(table)))
        self._narrowing, self._watched, self._head_start = narrowing, None, size * HEAD_START_A_ROW
        yield from self._adopt(copy, size)

    def _renewed(self, table: Table[Any]) -> Work[None]:
        """Requests are answered from the old copy until the new one has their window ready."""
        old, size, window = self._copy, len(table), self._window
        copy = Arrangement(table, (yield from copy_of(table)))
        start, stop = yield from _find_window(copy, window)
        yield from copy.items(start, stop, descending=window.descending)
        if self._copy is old:
            yield from self._adopt(copy, size)
        else:
            yield from copy.release()

    def _dropped(self) -> Work[None]:
        self._watched = None
        yield from self._adopt(None, 0)

    def _adopt(self, copy: Arrangement | None, size: int) -> Work[None]:
        old, self._copy, self._size = self._copy, copy, size
        self._summarising = _summarised(copy) if copy else None
        if old:
            yield from old.release()


def _question(window: Window) -> Hashable:
    return window.filter, window.sort, window.descending, window.trouble_only


def _find_window(copy: Arrangement, window: Window) -> Work[tuple[int, int]]:
    yield from copy.arrange(window)
    limit = copy.total if window.limit is None else max(0, window.limit)
    offset = window.offset
    if window.anchor is not None:
        position = yield from copy.position(window.anchor, descending=window.descending)
        offset = offset if position is None else position - window.anchor_line
    offset = max(0, min(offset, copy.total - limit))
    return offset, min(offset + limit, copy.total)


def _rows(table: Table[R], items: Work[list[Any]]) -> Work[list[R]]:
    rows = []
    for item in (yield from items):
        if row := table.row(item):
            rows.append(row)
        yield
    return rows


def _summarised(copy: Arrangement) -> Work[None]:
    """All the bounds first, as one key sorts and a filter takes several."""
    table = copy.table
    fields = [field for field in table.row_type.__struct_fields__ if field != table.ordered_by]
    columns, texts = {field: table.column(field) for field in fields}, table.texts("")
    if not table.member_key:
        columns[IDENTITY] = Column(table.identify)
    for segment in copy.segments:
        for field, column in columns.items():
            segment.bounds(table, field, column)
            yield
    for segment in copy.segments:
        for name, text in texts.items():
            segment.letters(table, name, text)
            yield


def _after_a_turn(work: Work[None]) -> tuple[Work[None] | None, float]:
    """Take one turn of the work. Returns what is left of it, and the time that the turn took."""
    began = time.thread_time()
    try:
        take_turn(work)
    except StopIteration:
        return None, time.thread_time() - began
    return work, time.thread_time() - began
