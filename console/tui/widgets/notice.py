"""A sentence for the operator, laid over the foot of the screen so that nothing moves."""

import time

from textual.timer import Timer

from console.tui.spans import Line, Span, wrap
from console.tui.widgets.canvas import Canvas

_SECONDS = 10
_SECONDS_TO_READ = 1.5  # a key typed ahead does not wipe an answer before it could be read
_MAX_LINES = 4


class Notice(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.display = False
        self._sentence: Line = ()
        self._expiry: Timer | None = None
        self._read_at = 0.0

    def done(self, text: str) -> None:
        self._flash([Span("✔ ", "live bold"), Span(text)])

    def refuse(self, text: str) -> None:
        self._flash([Span("✖ ", "logged_off bold"), Span(text, "logged_off")])

    def tell(self, text: str) -> None:
        self._flash([Span("▸ ", "accent"), Span(text)])

    def dismiss(self) -> None:
        unread = self._read_at - time.monotonic()
        if unread > 0:
            self._expire_in(unread)
        elif self.display:
            self.hold()

    def hold(self, line: Line = ()) -> None:
        """Show a line until further notice, or with none, go away."""
        if self._expiry:
            self._expiry.stop()
        self._sentence, self._read_at = line, 0.0
        self.display = bool(line)
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        return [[Span(" "), *line] for line in wrap(self._sentence, width - 2, 2)[:_MAX_LINES]]

    def _flash(self, line: Line) -> None:
        self.hold(line)
        self._read_at = time.monotonic() + _SECONDS_TO_READ
        self._expire_in(_SECONDS)

    def _expire_in(self, seconds: float) -> None:
        if self._expiry:
            self._expiry.stop()
        self._expiry = self.set_timer(seconds, self.hold)
