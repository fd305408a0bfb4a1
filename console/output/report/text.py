"""A report as Markdown, or as the same lines without its markup, for a screen."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from console.output.report.document import Block, Document, Item, Table, Timeline
from mock_exchange.basics.text import printable

_GAP = "  "
_NARROWEST_CELL = 12  # wide enough for a time


def markdown(document: Document) -> Iterator[str]:
    """Its tables are aligned, so that it reads as well in a terminal as rendered."""
    yield f"# {_escaped(document.title)}"
    yield from ("", _escaped(document.scope))
    for heading, blocks in document.sections:
        yield from ("", f"## {heading}")
        for block in blocks:
            yield ""
            yield from _markdown_block(block)


def plain(document: Document, width: int) -> Iterator[tuple[str, bool]]:
    """Each line below the title, and whether it is a heading. The caller wraps the paragraphs."""
    yield printable(document.scope), False
    for heading, blocks in document.sections:
        yield from (("", False), (heading, True))
        for block in blocks:
            yield from ((line, False) for line in plain_block(block, width))


def _markdown_block(block: Block) -> Iterator[str]:
    match block:
        case Table():
            head, *rows = _aligned(block)
            rule = ["-" * (len(cell) + 1) + ("-:"[at in block.figures]) for at, cell in enumerate(head)]
            yield f"| {' | '.join(head)} |"
            yield f"|{'|'.join(rule)}|"
            yield from (f"| {' | '.join(row)} |" for row in rows)
        case Timeline(items):
            for item in items:
                yield f"- {_markdown_item(item)}"
                yield from (f"  - {_markdown_item(part)}" for part in item.parts)
        case _:
            yield _escaped(block)


def _markdown_item(item: Item) -> str:
    time, who = item.time and f"`{item.time}` ", item.who and f"**{_escaped(item.who)}** "
    return time + who + _escaped(item.text)


def plain_block(block: Block, width: int) -> Iterator[str]:
    match block:
        case Table():
            yield from _plain_table(block._replace(headings=[each.upper() for each in block.headings]), width)
        case Timeline(items):
            for item in items:
                for indent, each in (("", item), *(("    ", part) for part in item.parts)):
                    yield indent + printable(" ".join(filter(None, (each.time, each.who, each.text))))
        case _:
            yield printable(block)


def _plain_table(table: Table, width: int) -> Iterator[str]:
    """Narrow the widest columns of words until the table fits. Their text wraps within the cell."""
    rows = [list(map(printable, row)) for row in (table.headings, *table.rows, table.total) if row]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    words = [at for at in range(len(widths)) if at not in table.figures]
    for _ in range(sum(widths) + len(_GAP) * (len(widths) - 1) - width):
        widest = max(words, key=widths.__getitem__)
        widths[widest] -= widths[widest] > _NARROWEST_CELL
    for row in rows:
        cells = [_wrapped(cell, room) for cell, room in zip(row, widths, strict=True)]
        for line in zip_longest(*cells, fillvalue=""):
            padded = (_padded(cell, widths[at], right=at in table.figures) for at, cell in enumerate(line))
            yield _GAP.join(padded).rstrip()


def _wrapped(cell: str, width: int) -> list[str]:
    if cell_len(cell) <= width:
        return [cell]
    return [piece for line in textwrap.wrap(cell, width) for piece in chop_cells(line, width)]


def _padded(cell: str, width: int, *, right: bool) -> str:
    padding = " " * (width - cell_len(cell))
    return padding + cell if right else cell + padding


def _aligned(table: Table) -> list[Sequence[str]]:
    """Words in the last column are left ragged, as one long text would otherwise widen every row."""
    rows = [list(map(_escaped, row)) for row in (table.headings, *table.rows, table.total) if row]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if len(widths) - 1 not in table.figures:
        widths[-1] = 0
    return [
        [_padded(cell, widths[at], right=at in table.figures) for at, cell in enumerate(row)] for row in rows
    ]


def _escaped(text: str) -> str:
    """Outside text must not become a link, an image, HTML or a table cell."""
    return re.sub(r"([\\`*_\[\]<>|&~#])", r"\\\1", printable(text))
