"""Text that the mouse is being dragged over, from one cell to another in reading order."""

from collections.abc import Sequence

from rich.cells import cell_len
from textual.geometry import Offset

from console.tui.spans import Line, Span, plain


class Selection:
    def __init__(self, start: Offset, columns: range) -> None:
        """Only cells in `columns` can be selected."""
        self._start = self._end = start
        self._columns = columns

    def extend(self, end: Offset) -> bool:
        """Move the selection's end. Returns whether that changed it."""
        before, self._end = self._end, end
        return end != before

    def highlighted(self, line: Line, y: int) -> list[Span]:
        return [
            cell._replace(tone="accent reverse") if chosen else cell for cell, chosen in self._cells(line, y)
        ]

    def text(self, lines: Sequence[Line]) -> str:
        parts = ([cell for cell, chosen in self._cells(line, y) if chosen] for y, line in enumerate(lines))
        return "\n".join(plain(part).rstrip() for part in parts if part)

    def _cells(self, line: Line, y: int) -> list[tuple[Span, bool]]:
        """Each character of a line, and whether it is selected."""
        first, last = sorted((each.y, each.x) for each in (self._start, self._end))
        cells, x = [], 0
        for span in line:
            for char in span.text:
                cells.append((Span(char, span.tone), x in self._columns and first <= (y, x) <= last))
                x += cell_len(char)
        return cells
