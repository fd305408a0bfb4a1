"""`draw NAME from ...`: the parts of an exercise that are left to chance, and that a seed repeats."""

import random
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt

_NAME = re.compile(r"\$([a-z][a-z_]*)", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]{1,9}")

T = TypeVar("T")


def fresh_seed() -> int:
    """A new seed, short enough to read out."""
    return 1_000 + secrets.randbelow(9_000)


class Draws:
    def __init__(self, seed: int) -> None:
        self.drawn: dict[str, str] = {}
        self._seed = seed
        self._samples: dict[str, Sequence[str]] = {}  # every choice, or the two ends of a range
        self._ranges: dict[str, range] = {}

    def draw(self, words: list[str]) -> None:
        """`words` are those after `draw`."""
        choices: Sequence[str | int]
        match [*map(str.casefold, words[:2]), *words[2:]]:
            case [name, "from", low, to, high] if to.casefold() == "to":
                if not (_WHOLE.fullmatch(low) and _WHOLE.fullmatch(high) and int(low) <= int(high)):
                    raise BadInput("a range is two whole numbers, the lower first")
                choices, samples = range(int(low), int(high) + 1), [low, high]
            case [name, "from", first, *rest]:
                choices = samples = [first, *rest]
            case _:
                raise BadInput("write `draw NAME from CHOICE...` or `draw NAME from LOW to HIGH`")
        names = name.split(",")
        # A generator for each name, so that adding a draw to a file leaves its others as they were.
        chosen = str(random.Random(f"{self._seed}/{name}").choice(choices))
        rows = [each.split(",") if names[1:] else [each] for each in (chosen, *samples)]
        if wrong := next((row for row in rows[1:] if len(row) != len(names)), None):
            raise BadInput(f"{excerpt(','.join(wrong))} needs {len(names)} values, with commas between")
        for each, (value, *column) in zip(names, zip(*rows, strict=True), strict=True):
            if not _NAME.fullmatch(f"${each}"):
                raise BadInput(f"a drawn name is letters and underscores, not {excerpt(each)}")
            if each in self.drawn:
                raise BadInput(f"{each} has been drawn already")
            self.drawn[each], self._samples[each] = value, column
        if isinstance(choices, range):
            self._ranges[name] = choices

    def is_one_of(self, name: str, values: Sequence[str]) -> bool:
        """A value that no seed could draw is a mistake in the file."""
        possible = [each.casefold() for each in self._samples[name]]
        for value in values:
            is_within = (
                _WHOLE.fullmatch(value)
                and str(int(value)) == value
                and int(value) in self._ranges.get(name, ())
            )
            if not (is_within or value in possible):
                raise BadInput(f"{name} is never drawn as {excerpt(value)}")
        return self.drawn[name].casefold() in values

    def shuffled(self, things: Sequence[T], salt: object) -> tuple[T, ...]:
        """The same way for the same seed. A drill that draws nothing keeps its order, as it takes no seed."""
        mixed = random.Random(f"{self._seed}/{salt}").sample(things, len(things))
        return tuple(mixed if self.drawn else things)

    def filled(self, line: str, instead: Mapping[str, str] | None = None) -> str:
        """A `$` before anything but a drawn name is only a dollar sign."""
        values = {**self.drawn, **(instead or {})}
        return _NAME.sub(lambda found: values.get(found[1].casefold(), found[0]), line)

    def variants(self, line: str) -> Iterator[str]:
        """The line as other seeds would have it, so that a bad choice is found whatever the seed."""
        for name in dict.fromkeys(map(str.casefold, _NAME.findall(line))):
            yield from (self.filled(line, {name: sample}) for sample in self._samples.get(name, ()))
