"""A strip of the main screen that is not a view: status, tabs, ticker, keys."""

from collections.abc import Callable

from console.tui.spans import Line
from console.tui.widgets.canvas import Canvas


class Bar(Canvas):
    """Draws whatever its function says now, given the width."""

    def __init__(self, paint: Callable[[int], list[Line]], name: str | None = None) -> None:
        super().__init__(name)
        self._paint = paint

    def draw(self, width: int, height: int) -> list[Line]:
        return self._paint(width)
