"""The one widget that paints. Subclasses say what their lines are; only the changed ones are sent."""

from itertools import groupby, zip_longest
from operator import attrgetter

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.color import Color
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from console.tui.spans import BLANK, Line, fit, width_of


class Canvas(Widget):
    ALLOW_SELECT = False

    def __init__(self, name: str | None = None) -> None:
        super().__init__(id=name)
        self.auto_links = False
        self._lines: list[Line] = []
        self._tones: dict[str, Style] = {}

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        width, height = self.size
        before, self._lines = self._lines, self.draw(width, height) if width else []
        if self.styles.is_auto_height and (len(self._lines) != height or not width):
            self.refresh(layout=True)
        pairs = enumerate(zip_longest(before, self._lines))
        if changed := [Region(0, y, width, 1) for y, (old, new) in pairs if old != new]:
            self.refresh(*changed)

    def on_resize(self) -> None:
        self.redraw()

    def on_show(self) -> None:
        self.redraw()

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self.draw(width, viewport.height))

    def render_line(self, y: int) -> Strip:
        width = self.size.width
        runs = groupby(fit(self._line(y), width), attrgetter("tone"))
        segments = [Segment("".join([span.text for span in run]), self._style(tone)) for tone, run in runs]
        return Strip([segment for segment in segments if segment.text], width)

    async def on_click(self, event: events.Click) -> None:
        x, y = event.get_content_offset_capture(self)
        for span in self._line(y):
            x -= width_of([span])
            if x < 0:
                if span.click:
                    await self.run_action(span.click)
                return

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
            # Nobody knows what a terminal's own colours look like on each other, except reversed.
            return self._word_style("text") + Style(reverse=True)
        return Style(bgcolor=Color.parse(colour).rich_color)
