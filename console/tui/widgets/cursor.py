"""A place in a table that lives in the exchange: which window to ask for, and which row is selected.

The selection is a row's key, never a position. When that row vanishes nothing is selected until the
operator moves, so a key meant for it cannot land on its neighbour.
"""

from collections.abc import Callable
from typing import Any, Generic

from msgspec.structs import replace

from mock_exchange.control.answers.paging import Page, R, Window


class Cursor(Generic[R]):
    def __init__(self, query: Window, *, follows: bool = False) -> None:
        """A cursor that `follows` stays on the top row, whichever that is, until it is moved."""
        self.query = query  # the filter and the order
        self.page: Page[R] = Page([], 0, 0)
        self.height = 1
        self.line = 0
        self.outdated = True  # the page is not the one that the operator has asked for
        self._follows = follows
        self._key: str | None = None
        self._offset = 0
        self._landing: int | None = 0  # the position to select if the next page lacks the key

    @property
    def row(self) -> R | None:
        rows = self.page.rows
        if self.line < len(rows) and (self.following or rows[self.line].key == self._key):
            return rows[self.line]
        return None

    @property
    def following(self) -> bool:
        return self._follows and self._key is None and self._landing == 0

    @property
    def vanished(self) -> bool:
        return self._landing is None and self.row is None

    @property
    def why_no_row(self) -> str:
        return "the selected row has gone" if self.vanished and self._key else "no row is selected"

    def window(self) -> Window:
        # At the top of a table the window stays put for as long as the selected row is anywhere in it.
        stays = self._offset == 0 and not self._follows
        line = self.height - 1 if stays else min(self.line, self.height - 1)
        return replace(self.query, offset=self._offset, limit=self.height, anchor=self._key, anchor_line=line)

    def arrive(self, page: Page[R]) -> None:
        self.page, self._offset, self.outdated = page, page.offset, False
        keys = [row.key for row in page.rows]
        if self._key in keys:
            self.line, self._landing = keys.index(self._key), None
        elif keys and self._landing is not None:
            self._land(max(0, min(self._landing - page.offset, len(keys) - 1)))
        else:
            self.line = max(0, min(self.line, len(keys) - 1))

    def move(self, rows: int) -> None:
        if self.vanished and rows == 1:
            rows = 0  # the row below has already moved up into its place
        self.go(rows + (self.page.offset + self.line if self._landing is None else self._landing))

    def go(self, position: int) -> None:
        position = max(0, min(position, self.page.total - 1))
        if 0 <= position - self.page.offset < len(self.page.rows):
            self._offset = self.page.offset
            self._land(position - self.page.offset)
        else:
            self._key, self._landing, self.outdated = None, position, True
            self._offset = max(0, position if position < self.page.offset else position - self.height + 1)

    def seek(self, key: str | None) -> None:
        """Select a row that may be anywhere, or with None the top one. No other stands in for it."""
        self.refine(filter="", trouble_only=False)
        self._key, self._landing = key, 0 if key is None else None

    def deselect(self) -> None:
        self._key = self._landing = None

    def sort(self, field: str | None, *, descending: bool) -> None:
        """Show a new order from its top."""
        vanished = self.vanished
        self.refine(sort=field, descending=descending)
        if not vanished:
            self._key = None

    def reverse(self) -> None:
        """The selection stays on its row, unless it is at the top, where the other extreme is wanted."""
        if self.page.offset + self.line == 0:
            self.sort(self.query.sort, descending=not self.query.descending)
        else:
            self.refine(descending=not self.query.descending)

    def refine(self, **changes: Any) -> None:
        """Change the filter or the order. The top row is selected if the selected one no longer passes."""
        stays_vanished = self.vanished and changes and changes.keys() <= {"sort", "descending"}
        self.query = replace(self.query, **changes)
        self._offset, self._landing, self.outdated = 0, None if stays_vanished else 0, True

    def bookmark(self) -> Callable[[], None]:
        """Returns a function that goes back to this filter and this row."""
        place = self.query, self._key, self._offset, self._landing, self.line

        def go_back() -> None:
            self.query, self._key, self._offset, self._landing, self.line = place
            self.outdated = True

        return go_back

    def resize(self, height: int) -> None:
        self.height, self.outdated = max(1, height), True

    def _land(self, line: int) -> None:
        self.line = line
        if self._follows and self.page.offset + line == 0:
            self._key, self._landing = None, 0
        else:
            self._key, self._landing = self.page.rows[line].key, None
