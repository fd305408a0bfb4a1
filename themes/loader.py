"""Finds a theme's file and checks it."""

from pathlib import Path

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import user_path
from mock_exchange.basics.text import either, excerpt, printable, unknown
from mock_exchange.basics.textfile import parse_toml, read_text
from themes.colour import TERMINAL, is_rgb
from themes.model import MEANINGS, Theme

SHIPPED = ("dark", "light", "high-contrast", "colour-blind", "amber", "16-colour")


def load(name: str, *, files: bool = True) -> Theme:
    """A shipped theme or, if `files` allows, the one at that path. Raises `BadInput`."""
    spelling = name.lower().replace("color", "colour").removesuffix("-safe")
    if spelling in SHIPPED:
        return Theme(spelling, _parse(read_text(Path(__file__).with_name(f"{spelling}.toml"))))
    if not files or not ("/" in name or spelling.endswith(".toml")):
        choices = either([*SHIPPED, "the path of a .toml file"] if files else SHIPPED)
        raise BadInput(f"{unknown('theme', name, SHIPPED)} (choose {choices})")
    path = user_path(name).absolute()
    text = read_text(path)
    try:
        return Theme(str(path), _parse(text))
    except BadInput as error:
        raise BadInput(printable(f"{path}: {error}")) from None


def _parse(text: str) -> dict[str, str]:
    given = {key.lower().replace("-", "_"): value for key, value in parse_toml(text).items()}
    base = given.pop("base", "dark")
    colours = {meaning: _colour(meaning, value) for meaning, value in given.items()}
    if len(colours) < len(MEANINGS):
        colours = {**load(str(base), files=False).colours, **colours}
    for meaning, colour in colours.items():
        if is_rgb(colour) != is_rgb(colours["surface"]):
            raise BadInput(f"{meaning} and surface mix #rrggbb with terminal colours; use one kind")
    return colours


def _colour(meaning: str, value: object) -> str:
    if meaning not in MEANINGS:
        raise BadInput(unknown("key", meaning, (*MEANINGS, "base")))
    colour = value.lower() if isinstance(value, str) else ""
    if not (is_rgb(colour) or colour in TERMINAL or colour == "default"):
        raise BadInput(
            f'{meaning} must be "#rrggbb" or a terminal colour such as "red", not {excerpt(repr(value))}'
        )
    return colour
