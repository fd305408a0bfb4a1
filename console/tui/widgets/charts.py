"""Figures as pictures: columns of bars, and letters large enough to read across a room."""

import math
from collections.abc import Sequence

_EIGHTHS = " ▁▂▃▄▅▆▇█"
LETTER_HEIGHT = 5

# Each row of a letter is an octal digit, whose three bits are its pixels. A wider one is drawn in full.
_NARROW = {
    "0": "75557", "1": "26227", "2": "71747", "3": "71317", "4": "55711", "5": "74717", "6": "74757",
    "7": "71111", "8": "75757", "9": "75717", "A": "25755", "B": "65656", "C": "34443", "D": "65556",
    "E": "74647", "F": "74644", "G": "34553", "H": "55755", "I": "72227", "J": "11152", "K": "55655",
    "L": "44447", "O": "25552", "P": "65644", "R": "65655", "S": "34216", "T": "72222", "U": "55557",
    "V": "55552", "X": "55255", "Y": "55222", "Z": "71247", "-": "00700", "?": "61202",
}  # fmt: skip
_LETTERS = {letter: [f"{int(row):03b}" for row in rows] for letter, rows in _NARROW.items()} | {
    "M": ["10001", "11011", "10101", "10001", "10001"],
    "N": ["1001", "1101", "1011", "1001", "1001"],
    "Q": ["0110", "1001", "1001", "1010", "0101"],
    "W": ["10001", "10001", "10101", "11011", "10001"],
    ".": ["0", "0", "0", "0", "1"],
}


def large(text: str, stretch: int) -> list[str]:
    """`LETTER_HEIGHT` lines, in which a pixel is `stretch` cells wide."""
    pixels = {ord("0"): " " * stretch, ord("1"): "█" * stretch}
    letters = [_LETTERS.get(char, _LETTERS["?"]) for char in text.upper()]
    return [" ".join(letter[y].translate(pixels) for letter in letters) for y in range(LETTER_HEIGHT)]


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
