"""Colour themes for the console: TOML files of semantic colours."""

from themes.loader import SHIPPED, load
from themes.model import COLOURLESS, Theme

__all__ = ["COLOURLESS", "SHIPPED", "Theme", "load"]
