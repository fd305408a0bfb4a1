"""The live table. It holds one window of rows, and redraws only those that changed."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Generic

from textual import events
from textual.message import Message

from console.tui.spans import BLANK, Line, Span, fit, joined, plain, toned, width_of
from console.tui.widgets.canvas import Canvas
from console.tui.widgets.columns import Column, Grid
from console.tui.widgets.cursor import Cursor
from console.tui.widgets.panel import MARGINS, bottom_edge, hint, top_edge
from mock_exchange.basics.errors import Refused
from mock_exchange.control.answers.paging import Page, R, Window

_WHEEL_ROWS = 3
_SLOW_SECONDS = 0.1
_NATURAL = Window()


class LiveTable(Canvas, Generic[R]):
    MARGIN = MARGINS // 2

    class Touched(Message):
        """The mouse has moved the cursor or changed the order."""

        def __init__(self, table: "LiveTable[Any]", *, opened: bool = False) -> None:
            super().__init__()
            self.table = table
            self.opened = opened

    class Resized(Message):
        """It has room for a different number of rows."""

    def __init__(
        self,
        name: str,
        title: str,
        columns: Sequence[Column[R]],
        source: Callable[[Window], Awaitable[Page[R]]],
        *,
        empty: str,
        follows: bool = False,
        order: Window = _NATURAL,
    ) -> None:
        """`empty` is shown when there are no rows, and says what would appear here."""
        super().__init__(name)
        self.title = title
        self.source = source
        self.cursor: Cursor[R] = Cursor(order, follows=follows)
        self.scope = ""  # how the source has been narrowed, in words
        self.active = True  # of the tables in its view, the one that the keys move
        self.marked: dict[str, R] = {}  # the rows that the next change applies to, as last seen
        self.group = ""  # the group of columns that is highlighted
        self.aside: Callable[[int], Line] = lambda width: BLANK  # for the left of the bottom edge
        self._headings = 1 + any(column.group for column in columns)
        self._order = order
        self._empty = empty
        self._refusal = ""
        self._is_slow = False  # the rows that were asked for are a while in coming
        self._grid = Grid(columns)
        self._cells: dict[str, tuple[R, list[Line]]] = {}
        self._drawn: dict[str, tuple[object, Line]] = {}

    async def load(self) -> None:
        source, window = self.source, self.cursor.window()
        slow = asyncio.get_running_loop().call_later(_SLOW_SECONDS, self._say_working)
        try:
            page, refusal = await source(window), ""
        except Refused as error:  # such as a filter on a column that does not exist
            page, refusal = Page([], 0, 0), str(error)
        finally:
            slow.cancel()
        if (source, window) == (self.source, self.cursor.window()):  # or a key has overtaken the answer
            self._refusal = refusal
            self.show(page)

    def _say_working(self) -> None:
        self._is_slow = self.cursor.outdated
        self.redraw()

    def show(self, page: Page[R]) -> None:
        self._is_slow = False
        known = self._cells
        self._cells = {
            row.key: seen if (seen := known.get(row.key)) and seen[0] == row else (row, self._grid.cells(row))
            for row in page.rows
        }
        self.marked |= {row.key: row for row in page.rows if row.key in self.marked}
        self.cursor.arrive(page)
        self.redraw()

    def sortable(self, *, shown_only: bool = False) -> dict[str, str]:
        """The field behind each column, by the name that an operator would type."""
        shown = {index for index, _ in self._grid.placed}
        return {
            column.name: column.sort
            for index, column in enumerate(self._grid.columns)
            if column.sort and (index in shown or not shown_only)
        }

    def sort_by_next(self) -> None:
        """Go round the columns on screen, and back to the usual order."""
        fields = [*dict.fromkeys([self._order.sort, *self.sortable(shown_only=True).values()])]
        now = self.cursor.query.sort
        field = fields[(fields.index(now) + 1) % len(fields) if now in fields else 0]
        self.cursor.sort(field, descending=self._starts_descending(field))

    def sort_by(self, field: str) -> None:
        """Asked for the same column again, it turns the order round."""
        query = self.cursor.query
        again = query.sort == field
        self.cursor.sort(field, descending=not query.descending if again else self._starts_descending(field))

    def _starts_descending(self, field: str | None) -> bool:
        if field == self._order.sort:
            return self._order.descending
        return any(column.largest_first for column in self._grid.columns if column.sort == field)

    def toggle_mark(self, row: R) -> None:
        if self.marked.pop(row.key, None) is None:
            self.marked[row.key] = row

    def fit_rows(self, rows: int, least: int = 3) -> None:
        """Make the table tall enough for so many rows, whatever the filter. The panels get the rest."""
        self.styles.height = max(least, rows) + self._headings + 2

    def cells_of(self, row: R) -> list[Line]:
        return self._grid.cells(row)

    def text_of(self, row: R) -> str:
        return "\t".join(plain(cell).strip() for cell in self.cells_of(row))

    def draw(self, width: int, height: int) -> list[Line]:
        body = self.inside(width)
        body += [self._framed(BLANK, width)] * (height - 2 - len(body))
        note = self._note()
        bottom = bottom_edge(note, width, aside=self.aside(width - width_of(note) - 2 * MARGINS))
        return [top_edge(self._title(), width), *body[: height - 2], bottom]

    def inside(self, width: int) -> list[Line]:
        """The lines between its top and bottom edges."""
        query = self.cursor.query
        self._grid.place(width - MARGINS)
        heading = self._grid.heading(query.sort, query.descending)
        headings = [self._grid.groups(self.group), heading] if self._headings > 1 else [heading]
        return [*(self._framed(line, width) for line in headings), *self._body(width)]

    def capacity(self) -> int:
        """How many rows it can show."""
        return self.size.height - self._headings - 2

    def row_at(self, event: events.Click) -> int:
        return event.y - self._headings - 1

    def on_resize(self) -> None:
        self.cursor.resize(self.capacity())
        self.post_message(self.Resized())

    async def clicked(self, event: events.Click) -> None:
        await super().clicked(event)
        line = self.row_at(event)
        on_row = 0 <= line < len(self.cursor.page.rows)
        if on_row:
            self.cursor.go(self.cursor.page.offset + line)
        self.post_message(self.Touched(self, opened=on_row and event.chain == 2))

    def on_mouse_scroll_down(self) -> None:
        self.cursor.move(_WHEEL_ROWS)
        self.post_message(self.Touched(self))

    def on_mouse_scroll_up(self) -> None:
        self.cursor.move(-_WHEEL_ROWS)
        self.post_message(self.Touched(self))

    def action_sort(self, field: str) -> None:
        self.sort_by(field)
        self.post_message(self.Touched(self))

    def _body(self, width: int) -> list[Line]:
        cursor = self.cursor
        if not cursor.page.rows:
            return [self._framed(line, width) for line in (BLANK, *hint(self._why_empty(), width - MARGINS))]
        thumb = self._thumb()
        before, self._drawn = self._drawn, {}
        for y, row in enumerate(cursor.page.rows):
            pointer = " " if y != cursor.line or not self.active else "▸" if cursor.row else "▹"
            marked = row.key in self.marked
            cells = self._cells[row.key][1]
            if y and pointer == " ":
                cells = self._grid.without_repeats(cells, self._cells[cursor.page.rows[y - 1].key][1])
            looks = (cells, pointer, marked, y in thumb, width, self._grid.placed)
            drawn = before.get(row.key)
            if drawn is None or drawn[0] != looks:
                drawn = looks, self._framed(self._grid.line(cells), width, pointer, marked, y in thumb)
            self._drawn[row.key] = drawn
        return [line for _, line in self._drawn.values()]

    @staticmethod
    def _framed(
        line: Line, width: int, pointer: str = " ", marked: bool = False, thumb: bool = False
    ) -> Line:
        inside = [Span(pointer, "accent"), *fit(line, width - MARGINS), Span(" ")]
        inside = toned(inside, "on-panel") if marked else inside
        edge = Span("│", "border")
        return [
            Span("◆", "accent bold") if marked else edge,
            *(toned(inside, "on-cursor") if pointer == "▸" else inside),
            Span("┃", "muted") if thumb else edge,
        ]

    def _thumb(self) -> range:
        page = self.cursor.page
        shown = len(page.rows)
        if shown >= page.total:
            return range(0)
        size = max(1, shown * shown // page.total)
        start = round((shown - size) * page.offset / (page.total - shown))
        return range(start, start + size)

    def _title(self) -> Line:
        query = self.cursor.query
        labels = (
            self.scope,
            query.filter and f"/{query.filter}",
            "trouble only" * query.trouble_only,
            f"{len(self.marked):,} marked" * bool(self.marked),
        )
        title = [Span(self.title, "accent bold" if self.active else "muted bold")]
        return joined([title, *([Span(label, "accent")] for label in labels if label)], " · ")

    def _note(self) -> Line:
        page = self.cursor.page
        if self._is_slow:
            return [Span("working…", "muted")]
        if not page.rows or (not self.active and len(page.rows) == page.total):
            return BLANK
        if self.cursor.vanished and self.active:
            return [Span(self.cursor.why_no_row, "late"), Span(f" · {page.total:,} left", "muted")]
        return [Span(f"{page.offset + self.cursor.line + 1:,} of {page.total:,}", "muted")]

    def _why_empty(self) -> str:
        query = self.cursor.query
        if self.cursor.outdated:
            return ""
        if self._refusal:
            return f"✖ {self._refusal}"
        if query.filter:
            return (
                f"Nothing matches /{query.filter}. Esc clears the filter.{self._column_names(query.filter)}"
            )
        return "Nothing here is in trouble. Press t to see everything." if query.trouble_only else self._empty

    def _column_names(self, typed: str) -> str:
        """A filter names a column by its field, which is not always its heading."""
        fields = dict.fromkeys(column.sort for column in self._grid.columns if column.sort)
        return f" In a filter, the columns are called {', '.join(fields)}." if set(typed) & set("<=>") else ""
