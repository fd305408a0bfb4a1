"""Figures as columns of bars."""

import math
from collections.abc import Sequence

_EIGHTHS = " ▁▂▃▄▅▆▇█"


def bars(values: Sequence[int], width: int, height: int, top: int) -> list[str]:
    """The values from left to right, where `top` fills the height. Anything above zero shows."""
    eighths = [math.ceil(values[step] * height * 8 / max(1, top)) for step in steps(len(values), width)]
    lines = [
        "".join(_EIGHTHS[max(0, min(8, n - 8 * row))] for n in eighths) for row in reversed(range(height))
    ]
    return [*lines[:-1], lines[-1].replace(" ", "·")]


def steps(count: int, width: int) -> list[int]:
    """Which of `count` values each cell shows: all of them stretched, or the latest that fit."""
    return [x * count // width for x in range(width)] if width >= count else list(range(count - width, count))
