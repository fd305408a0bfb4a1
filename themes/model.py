"""A theme says what each meaning looks like. The console never names a colour itself."""

from collections.abc import Mapping
from typing import NamedTuple

from themes.colour import contrast, is_rgb, luminance, nearest_of_256

BACKGROUNDS = ("surface", "panel", "cursor")
INKS = ("text", "muted", "accent", "live", "late", "logged_off", "blocked", "bid", "ask")
MEANINGS = (*BACKGROUNDS, "border", *INKS)
READABLE = 4.5  # WCAG 2, level AA


class Theme(NamedTuple):
    name: str  # what `load` takes to find it again: a shipped name or an absolute path
    colours: Mapping[str, str]  # by meaning

    @property
    def terminal(self) -> bool:
        """Whether it draws with the terminal's own colours. The cursor row is then in reverse video."""
        return not is_rgb(self.colours["surface"])

    @property
    def dark(self) -> bool:
        surface = self.colours["surface"]
        return surface == "default" or luminance(surface) < 0.18

    def in_256_colours(self) -> "Theme":
        """Left to Rich, a dark tint is rounded to black or to something garish, and contrast is lost."""
        return Theme(self.name, {meaning: nearest_of_256(colour) for meaning, colour in self.colours.items()})

    def hard_to_read(self) -> list[str]:
        """Each pairing that falls short of 4.5:1, the worst first."""
        backgrounds = ("surface", "panel") if self.terminal else BACKGROUNDS
        ratios = sorted(
            (contrast(self.colours[ink], self.colours[background]), ink, background)
            for ink in INKS
            for background in backgrounds
            if "default" not in (self.colours[ink], self.colours[background])
        )
        return [f"{ink} on {back} is {ratio:.1f}:1" for ratio, ink, back in ratios if ratio < READABLE]


COLOURLESS = Theme("colourless", dict.fromkeys(MEANINGS, "default"))
