"""Everything on screen is lines of spans: plain text with a tone. Nothing is ever parsed as markup.

A tone is words: a theme's colour (`late`), a background (`on-cursor`), and `bold`, `underline` or `reverse`.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size

from mock_exchange.basics.text import printable


class Span(NamedTuple):
    text: str
    tone: str = ""
    click: str = ""  # the Textual action that a click runs


Line = Sequence[Span]
BLANK: Line = ()


def width_of(line: Line) -> int:
    return _cells(printable(line[0].text) if len(line) == 1 else plain(line))


def plain(line: Line) -> str:
    return printable("".join([span.text for span in line]))


def fit(line: Line, width: int, *, right: bool = False) -> list[Span]:
    """Exactly `width` cells, all printable. Every line passes through here on its way to the terminal."""
    text = "".join([span.text for span in line])
    if not text.isprintable():
        return fit([span._replace(text=printable(span.text)) for span in line], width, right=right)
    spare = width - _cells(text)
    if spare < 0:
        return _cut(line, width)
    padding = [Span(" " * spare)] if spare else []
    return [*padding, *line] if right else [*line, *padding]


def _cut(line: Line, room: int) -> list[Span]:
    kept: list[Span] = []
    for span in line if room > 0 else ():
        if _cells(span.text) >= room:
            return [*kept, span._replace(text=set_cell_size(span.text, room - 1) + "…")]
        kept.append(span)
        room -= _cells(span.text)
    return kept


def toned(line: Line, tone: str) -> list[Span]:
    return [Span(text, f"{own} {tone}", click) for text, own, click in line]


def joined(parts: Iterable[Line], gap: str = "  ") -> list[Span]:
    return [span for part in parts if part for span in (Span(gap, "muted"), *part)][1:]


def spread(left: Line, right: Line, width: int) -> list[Span]:
    """Put one line at each end of the width. If they do not fit, the left one is cut."""
    return [*fit(left, max(0, width - width_of(right))), *right]


def surviving(widths: Sequence[int], drops: Sequence[int], room: int) -> list[int]:
    """Which parts fit. The highest `drop` goes first, equal ones go together, and 0 never goes."""
    kept: list[int] = []
    for drop in sorted(set(drops)):
        group = [index for index, each in enumerate(drops) if each == drop]
        needed = sum(widths[index] for index in group)
        if not drop or needed <= room:
            kept += group
            room -= needed
    return sorted(kept)


def squeezed(parts: Sequence[tuple[int, Line]], width: int, gap: str = "  ") -> list[Span]:
    """Join as many `(drop, part)` as fit."""
    widths = [width_of(part) + len(gap) if part else 0 for _, part in parts]
    kept = surviving(widths, [drop for drop, _ in parts], width + len(gap))
    return joined((parts[index][1] for index in kept), gap)


def hanging(lines: Iterable[Line], width: int) -> list[Line]:
    """Wrap each line. One that starts with a label is indented to the end of the label."""
    indents = ((line, min(width // 2, width_of(line[:1])) if len(line) > 1 else 0) for line in lines)
    return [part for line, indent in indents for part in wrap(line, width, indent)]


def wrap(line: Line, width: int, indent: int = 0) -> list[Line]:
    """Break between words, or inside one that is too long for any line."""
    if width_of(line) <= width:
        return [line]
    lines: list[list[Span]] = [[]]
    room = width
    for span in line:
        for word in re.findall(r"\S+| +", printable(span.text)):
            for piece in chop_cells(word, max(2, width - indent)):
                if _cells(piece) > room:
                    if piece.isspace():
                        room = 0
                        continue
                    lines.append([Span(" " * indent)])
                    room = width - indent
                lines[-1].append(span._replace(text=piece))
                room -= _cells(piece)
    return [*lines]


def _cells(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)
