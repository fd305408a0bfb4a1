"""The one widget that paints. Subclasses say what their lines are; only the changed ones are sent."""

from itertools import groupby, zip_longest
from operator import attrgetter
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.color import Color
from textual.geometry import Region, Size
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from console.output.signs import plainly
from console.tui.spans import BLANK, Line, fit, width_of
from console.tui.widgets.selection import Selection


class Canvas(Widget):
    ALLOW_SELECT = False  # Textual's own selection would slide over rows that keep changing
    MARGIN: ClassVar[int] = 0  # cells of frame on each side, which are left out of selected text

    class Selected(Message):
        """The mouse has been dragged over some text."""

        def __init__(self, text: str) -> None:
            super().__init__()
            self.text = text

    def __init__(self, name: str | None = None) -> None:
        super().__init__(id=name)
        self.auto_links = False
        self._lines: list[Line] = []
        self._unpainted: set[int] = set()
        self._tones: dict[str, Style] = {}
        self._drag: Selection | None = None
        self._dragged = False

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        if self._dragging:  # the text holds still while it is being selected
            return
        width, height = self.size
        before, self._lines = self._lines, self.draw(width, height) if width else []
        if self.styles.is_auto_height and (len(self._lines) != height or not width):
            self.refresh(layout=True)
        pairs = enumerate(zip_longest(before, self._lines))
        if changed := [y for y, (old, new) in pairs if old != new]:
            self._unpainted = {y for y in (*self._unpainted, *changed) if y < len(self._lines)}
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    @property
    def painted(self) -> bool:
        """Whether every line, as it stands now, has been sent to the terminal."""
        return bool(self._lines) and not self._unpainted and self._lines == self.draw(*self.size)

    def on_resize(self) -> None:
        self.redraw()

    def on_show(self) -> None:
        self.redraw()

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self.draw(width, viewport.height))

    def render_line(self, y: int) -> Strip:
        self._unpainted.discard(y)
        width = self.size.width
        line = fit(self._line(y), width)
        if self._drag and self._dragging:
            line = self._drag.highlighted(line, y)
        text = plainly if self.app.current_theme.variables.get("signs") == "plain" else str
        segments = [
            Segment(text("".join([span.text for span in run])), self._style(tone))
            for tone, run in groupby(line, attrgetter("tone"))
        ]
        return Strip([segment for segment in segments if segment.text], width)

    # The mouse

    @property
    def _dragging(self) -> bool:
        return self._drag is not None and self._dragged

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._dragged = False
        if event.button == 1:
            self._drag = Selection(event.offset, range(self.MARGIN, self.size.width - self.MARGIN))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._drag and event.button and self._drag.extend(event.offset):
            self._dragged = True
            self.capture_mouse()
            self.refresh()

    def on_mouse_up(self) -> None:
        if self._drag and self._dragging:
            self.post_message(self.Selected(self._drag.text(self._lines)))
            self.release_mouse()
            self.refresh()
        self._drag = None

    async def on_click(self, event: events.Click) -> None:
        if not self._dragged:
            await self.clicked(event)

    async def clicked(self, event: events.Click) -> None:
        x, y = event.get_content_offset_capture(self)
        for span in self._line(y):
            x -= width_of([span])
            if x < 0:
                if span.click:
                    await self.run_action(span.click)
                return

    # Tones

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._tones.clear()
        self.refresh()

    def _line(self, y: int) -> Line:
        return self._lines[y] if 0 <= y < len(self._lines) else BLANK

    def _style(self, tone: str) -> Style:
        if tone not in self._tones:
            self._tones[tone] = Style.combine([self.rich_style, *map(self._word_style, tone.split())])
        return self._tones[tone]

    def _word_style(self, word: str) -> Style:
        colours = self.app.current_theme.variables
        colour = colours.get(f"pit-{word.removeprefix('on-')}")
        if colour is None:
            return Style.parse(word)
        if not word.startswith("on-"):
            return Style(color=Color.parse(colour).rich_color)
        if word == "on-cursor" and self.app.native_ansi_color:
            # The terminal's own colours are unknown, so only reverse video is sure to be readable.
            return self._word_style("text") + Style(reverse=True)
        return Style(bgcolor=Color.parse(colour).rich_color)
