"""The colours that a theme may name, and how well one reads on another."""

import math
import re

# What each terminal colour looks like is the terminal's choice; these are xterm's, to judge contrast by.
TERMINAL = {
    "black": "#000000",
    "red": "#cd0000",
    "green": "#00cd00",
    "yellow": "#cdcd00",
    "blue": "#0000ee",
    "magenta": "#cd00cd",
    "cyan": "#00cdcd",
    "white": "#e5e5e5",
    "bright_black": "#7f7f7f",
    "bright_red": "#ff0000",
    "bright_green": "#00ff00",
    "bright_yellow": "#ffff00",
    "bright_blue": "#5c5cff",
    "bright_magenta": "#ff00ff",
    "bright_cyan": "#00ffff",
    "bright_white": "#ffffff",
}
_CUBE_LEVELS = (0, 95, 135, 175, 215, 255)


def is_rgb(colour: str) -> bool:
    return re.fullmatch(r"#[0-9a-f]{6}", colour) is not None


def nearest_of_256(colour: str) -> str:
    """From xterm's colour cube or its greys, whichever is closer."""
    if not is_rgb(colour):
        return colour
    wanted = bytes.fromhex(colour[1:])
    cube = bytes(min(_CUBE_LEVELS, key=lambda level: abs(level - byte)) for byte in wanted)
    greys = (bytes([level] * 3) for level in range(8, 239, 10))
    return "#" + min(cube, *greys, key=lambda each: math.dist(each, wanted)).hex()


def luminance(colour: str) -> float:
    """Relative luminance, as WCAG 2 defines it."""
    red, green, blue = (
        share / 12.92 if share <= 0.04045 else float(((share + 0.055) / 1.055) ** 2.4)
        for share in (byte / 255 for byte in bytes.fromhex(TERMINAL.get(colour, colour)[1:]))
    )
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def contrast(one: str, other: str) -> float:
    """From 1, for the same colour, to 21, for black on white."""
    darker, lighter = sorted((luminance(one), luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)
