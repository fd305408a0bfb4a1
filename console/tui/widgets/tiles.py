"""A live table that turns its rows into columns of small tiles, when it cannot otherwise show them all."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, NamedTuple

from textual import events

from console.tui.spans import BLANK, Line, Span, fit, joined, toned
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import MARGINS
from console.tui.widgets.table import LiveTable
from mock_exchange.control.answers.paging import Page, R, Window


class Tile(NamedTuple, Generic[R]):
    """One way of drawing a row in less room."""

    width: int  # with one cell before it for the cursor
    draw: Callable[[R], Line]


def arrangement(tiles: Sequence[Tile[R]], rows: int, width: int, height: int) -> list[Tile[R]]:
    """A tile for each column: the largest that show every row, with a larger one first if there is room."""
    columns = -(-rows // max(1, height))
    for index, tile in enumerate(tiles):
        for first in tiles[: index + 1]:
            if first.width + (columns - 1) * tile.width <= width:
                return [first, *[tile] * (columns - 1)]
    return [tiles[-1]] * max(1, width // tiles[-1].width)


class TiledTable(LiveTable[R]):
    """Its rows run down the first column, and on down the next. The selected one is in the bottom edge."""

    def __init__(
        self,
        name: str,
        title: str,
        columns: Sequence[Column[R]],
        tiles: Sequence[Tile[R]],
        source: Callable[[Window], Awaitable[Page[R]]],
        *,
        empty: str,
        order: Window,
    ) -> None:
        """`tiles` are from the largest to the smallest."""
        super().__init__(name, title, columns, source, empty=empty, order=order)
        self._tiles = tiles
        self.aside = lambda width: self._selected_in_full()

    @property
    def is_tiled(self) -> bool:
        return self.cursor.page.total > self.size.height - 3

    @property
    def column_length(self) -> int:
        return max(1, self.size.height - 2)

    def capacity(self) -> int:
        return self.column_length * max(1, self._room // self._tiles[-1].width)

    def row_at(self, event: events.Click) -> int:
        if not self.is_tiled:
            return super().row_at(event)
        x = event.x - 1
        for column, tile in enumerate(self._arrangement()):
            if 0 <= x < tile.width and 1 <= event.y <= self.column_length:
                return column * self.column_length + event.y - 1
            x -= tile.width
        return -1

    def inside(self, width: int) -> list[Line]:
        rows, length = self.cursor.page.rows, self.column_length
        if not (self.is_tiled and rows):
            return super().inside(width)
        lines: list[list[Span]] = [[] for _ in range(length)]
        for column, tile in enumerate(self._arrangement()):
            for y, row in enumerate(rows[column * length : (column + 1) * length]):
                lines[y] += self._tile(row, tile, column * length + y)
        edge = Span("│", "border")
        return [[edge, *fit(line, width - 2), edge] for line in lines]

    @property
    def _room(self) -> int:
        return self.size.width - MARGINS + 1

    def _arrangement(self) -> list[Tile[R]]:
        return arrangement(self._tiles, self.cursor.page.total, self._room, self.column_length)

    def _tile(self, row: R, tile: Tile[R], place: int) -> Line:
        cells = fit(tile.draw(row), tile.width - 1)
        if self.active and place == self.cursor.line and self.cursor.row:
            return toned([Span("▸", "accent"), *cells], "on-cursor")
        return [Span("◆", "accent bold") if row.key in self.marked else Span(" "), *cells]

    def _selected_in_full(self) -> Line:
        row = self.cursor.row
        return joined(self.cells_of(row)) if row and self.active and self.is_tiled else BLANK
