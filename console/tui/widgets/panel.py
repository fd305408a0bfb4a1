"""A titled box. It draws its own frame, so that a changing title repaints one line and not all of them."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from console.tui.spans import BLANK, Line, Span, fit, width_of, wrap
from console.tui.widgets.canvas import Canvas

T = TypeVar("T")
MARGINS = 4  # the frame and a space, on both sides


class Contents(NamedTuple):
    title: Line
    lines: list[Line]
    note: Line = BLANK  # in the bottom edge


class Panel(Canvas, Generic[T]):
    """Shows a record through a pure function of it and the room inside the frame."""

    MARGIN = MARGINS // 2

    def __init__(self, paint: Callable[[T, int, int], Contents], title: str, name: str) -> None:
        super().__init__(name)
        self._paint = paint
        self._untitled = [Span(title, "muted")]
        self._record: T | None = None

    def show(self, record: T | None) -> None:
        if record != self._record:
            self._record = record
            self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        contents = Contents(self._untitled, [])
        if self._record is not None:
            contents = self._paint(self._record, max(1, width - MARGINS), max(0, height - 2))
        return framed(contents, width, height)


def framed(contents: Contents, width: int, height: int, tone: str = "border") -> list[Line]:
    inside = [*contents.lines, *[BLANK] * height][: max(0, height - 2)]
    return [
        top_edge(contents.title, width, tone),
        *([Span("│ ", tone), *fit(line, width - MARGINS), Span(" │", tone)] for line in inside),
        bottom_edge(contents.note, width, tone),
    ]


def top_edge(title: Line, width: int, tone: str = "border") -> Line:
    label, rule = _label(title, width)
    return [Span("╭─", tone), *label, Span(f"{rule}─╮", tone)]


def bottom_edge(note: Line, width: int, tone: str = "border", aside: Line = BLANK) -> Line:
    """The note is on the right, and the aside has what is left."""
    label, _ = _label(note, width)
    left, rule = _label(aside, width - width_of(label))
    return [Span("╰─", tone), *left, Span(rule, tone), *label, Span("─╯", tone)]


def hint(text: str, width: int) -> list[Line]:
    """What an empty panel says."""
    return wrap([Span(text, "muted")], width)


def _label(text: Line, width: int) -> tuple[Line, str]:
    room = min(width_of(text), width - 6)
    label = [Span(" "), *fit(text, room), Span(" ")] if room > 0 else []
    return label, "─" * (width - 4 - width_of(label))
