"""What a table's columns are, and how they share the width."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Generic, TypeVar

from console.tui.spans import BLANK, Line, Span, fit, joined, surviving, width_of

T = TypeVar("T")
_WIDEST = 34
_GAPS = (2, 7)


@dataclass(frozen=True)
class Column(Generic[T]):
    title: str
    sort: str | None  # the field that holds its raw value
    cell: Callable[[T], str | Span | list[Span]]
    width: int = 0  # its least width; it grows to fit its cells and never shrinks, so nothing jumps
    right: bool = False
    drop: int = 0  # as the table narrows the highest goes first, and 0 never does
    fill: bool = False  # takes the width left over, and is cut short
    largest_first: bool = False  # how it is sorted until it is reversed
    repeats: bool = True  # if not, it is left blank where it is the same as in the row above
    group: str = ""  # a heading above its own, which it shares with its neighbours

    @property
    def name(self) -> str:
        """The column's name, as an operator would type it."""
        return "-".join(f"{self.group} {self.title}".lower().split())


def figure(
    title: str, sort: str, cell: Callable[[T], str | Span], *, width: int = 0, drop: int = 0
) -> Column[T]:
    """A column of amounts, in which the largest is the one of interest."""
    return Column(title, sort, cell, width, right=True, drop=drop, largest_first=True)


class Grid(Generic[T]):
    def __init__(self, columns: Sequence[Column[T]]) -> None:
        self.columns = columns
        self._needs = [max(column.width, len(column.title)) for column in columns]
        self.placed: list[tuple[int, int]] = []  # the index and width of each column that fits
        self.gap = _GAPS[0]

    def cells(self, row: T) -> list[Line]:
        cells: list[Line] = []
        for index, column in enumerate(self.columns):
            cell = column.cell(row)
            line = cell if isinstance(cell, list) else [cell if isinstance(cell, Span) else Span(cell)]
            if not column.fill and (width := width_of(line)) > self._needs[index]:
                self._needs[index] = min(width, _WIDEST)
            cells.append(line)
        return cells

    def place(self, width: int) -> None:
        least, most = _GAPS
        drops = [column.drop for column in self.columns]
        kept = surviving([need + least for need in self._needs], drops, width + least)
        spare = width - sum(self._needs[index] for index in kept)
        gaps = max(1, len(kept) - 1)
        filled = any(self.columns[index].fill for index in kept)
        self.gap = least if filled else max(1, min(most, spare // gaps))
        spare -= self.gap * gaps
        self.placed = [(i, max(1, self._needs[i] + (spare if self.columns[i].fill else 0))) for i in kept]

    def without_repeats(self, cells: list[Line], above: Sequence[Line]) -> list[Line]:
        columns = zip(self.columns, cells, above, strict=True)
        return [cell if column.repeats or cell != before else BLANK for column, cell, before in columns]

    def line(self, cells: Sequence[Line]) -> list[Span]:
        gap = Span(" " * self.gap)
        spans: list[Span] = []
        for index, width in self.placed:
            spans += [gap, *fit(cells[index], width, right=self.columns[index].right)]
        return spans[1:]

    def heading(self, sort: str | None, descending: bool) -> list[Span]:
        """The arrow stands in the gap after its column, so that sorting moves nothing sideways."""
        spans: list[Span] = []
        for index, width in self.placed:
            column = self.columns[index]
            active = sort is not None and column.sort == sort
            title = column.title + ("▼" if descending else "▲") * active
            text = title.rjust(width + active) if column.right else title
            click = f"sort({column.sort!r})" if column.sort else ""
            spans.append(Span(text.ljust(width + self.gap), "accent bold" if active else "muted bold", click))
        return [*spans[:-1], spans[-1]._replace(text=spans[-1].text.rstrip())]

    def groups(self, chosen: str) -> list[Span]:
        """The headings that neighbouring columns share."""
        parts = []
        for group, placed in groupby(self.placed, lambda place: self.columns[place[0]].group):
            room = sum(width + self.gap for _, width in placed) - self.gap
            label = f" ▸ {group} " if group == chosen else f" {group} "
            text = label.center(room, "─") if group else " " * room
            parts.append([Span(text, "accent bold" if group == chosen else "muted")])
        return joined(parts, " " * self.gap)

    def lines(self, rows: Sequence[T], width: int) -> list[Line]:
        """A whole small table at once, for a panel."""
        cells = [self.cells(row) for row in rows]
        self.place(width)
        return [self.line(row) for row in cells]
