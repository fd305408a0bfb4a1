"""`draw NAME from ...`: the parts of an exercise that are left to chance, and that a seed repeats."""

import random
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt

_NAME = re.compile(r"\$([a-z][a-z_]*)", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]{1,9}")


def fresh_seed() -> int:
    """Short enough to read out."""
    return 1_000 + secrets.randbelow(9_000)


class Draws:
    def __init__(self, seed: int) -> None:
        self.drawn: dict[str, str] = {}
        self._seed = seed
        self._samples: dict[str, Sequence[str]] = {}  # every choice, or the two ends of a range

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
        if not _NAME.fullmatch(f"${name}"):
            raise BadInput(f"a drawn name is letters and underscores, not {excerpt(name)}")
        if name in self.drawn:
            raise BadInput(f"{name} has been drawn already")
        # A generator for each name, so that adding a draw to a file leaves its others as they were.
        self.drawn[name] = str(random.Random(f"{self._seed}/{name}").choice(choices))
        self._samples[name] = samples

    def filled(self, line: str, instead: Mapping[str, str] | None = None) -> str:
        """A `$` before anything but a drawn name is only a dollar sign."""
        values = {**self.drawn, **(instead or {})}
        return _NAME.sub(lambda found: values.get(found[1].casefold(), found[0]), line)

    def variants(self, line: str) -> Iterator[str]:
        """The line as other seeds would have it, so that a bad choice is found whatever the seed."""
        for name in dict.fromkeys(map(str.casefold, _NAME.findall(line))):
            yield from (self.filled(line, {name: sample}) for sample in self._samples.get(name, ()))
