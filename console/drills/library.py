"""The drills that ship. They are written for the demo venue."""

from functools import cache
from importlib.resources import files

from console.drills import reader
from console.drills.steps import Drill
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import unknown

TOUR = "tour"
_SUFFIX = ".drill"


@cache
def bundled() -> dict[str, Drill]:
    """By name, with the tour first."""
    folder = files(__package__).joinpath("bundled")
    texts = {
        file.name.removesuffix(_SUFFIX): file.read_text("utf-8")
        for file in folder.iterdir()
        if file.name.endswith(_SUFFIX)
    }
    return {name: reader.parse(texts[name], name) for name in sorted(texts, key=lambda n: (n != TOUR, n))}


def named(name: str) -> Drill:
    if drill := bundled().get(name.casefold().replace("_", "-")):
        return drill
    raise BadInput(unknown("drill", name, bundled()))
