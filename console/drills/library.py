"""The drills that ship. They are written for the demo venue."""

import os
from functools import cache
from importlib.resources import files

from console.drills import reader
from console.drills.steps import Drill
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import user_path
from mock_exchange.basics.text import unknown

TOUR = "tour"
_SUFFIX = ".drill"


@cache
def _texts() -> dict[str, str]:
    folder = files(__package__).joinpath("bundled")
    texts = {
        file.name.removesuffix(_SUFFIX): file.read_text("utf-8")
        for file in folder.iterdir()
        if file.name.endswith(_SUFFIX)
    }
    return {name: texts[name] for name in sorted(texts, key=lambda name: (name != TOUR, name))}


def names() -> list[str]:
    """The names of the bundled drills, with the tour first."""
    return list(_texts())


def bundled(seed: int | None = None) -> dict[str, Drill]:
    return {name: named(name, seed) for name in names()}


def exercises() -> list[str]:
    """The names of the drills that test a person, and end with a debrief."""
    return [name for name, drill in bundled().items() if drill.is_exercise]


def find(word: str, seed: int | None = None) -> Drill:
    """A file, if there is one or the word looks like a path. Only for whoever owns this process."""
    path = user_path(word)
    return (
        reader.load(path, seed) if os.path.isfile(path) or path.suffix or "/" in word else named(word, seed)
    )


def named(name: str, seed: int | None = None) -> Drill:
    if (key := name.casefold().replace("_", "-")) not in _texts():
        raise BadInput(unknown("drill", name, names()))
    return reader.parse(_texts()[key], key, seed=seed)
