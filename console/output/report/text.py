"""A report as Markdown, or as the same lines without its markup, for a screen."""

import re
from collections.abc import Callable, Iterator, Sequence

from rich.cells import cell_len

from console.output.report.document import Block, Document, Item, Table, Timeline
from mock_exchange.basics.text import printable


def markdown(document: Document) -> Iterator[str]:
    """Its tables are aligned, so that it reads as well in a terminal as rendered."""
    yield f"# {_escaped(document.title)}"
    yield from ("", _escaped(document.scope))
    for heading, blocks in document.sections:
        yield from ("", f"## {heading}")
        for block in blocks:
            yield ""
            yield from _markdown_block(block)


def plain(document: Document) -> Iterator[tuple[str, bool]]:
    """Each line below the title, and whether it is a heading. The caller wraps the paragraphs."""
    yield printable(document.scope), False
    for heading, blocks in document.sections:
        yield from (("", False), (heading, True))
        for block in blocks:
            yield from ((line, False) for line in _plain_block(block))


def _markdown_block(block: Block) -> Iterator[str]:
    match block:
        case Table():
            head, *rows = _aligned(block, _escaped)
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


def _plain_block(block: Block) -> Iterator[str]:
    match block:
        case Table():
            head, *rows = _aligned(block, printable)
            yield from ("  ".join(row).rstrip() for row in ([cell.upper() for cell in head], *rows))
        case Timeline(items):
            for item in items:
                for indent, each in (("", item), *(("    ", part) for part in item.parts)):
                    yield indent + printable(" ".join(filter(None, (each.time, each.who, each.text))))
        case _:
            yield printable(block)


def _aligned(table: Table, safe: Callable[[str], str]) -> list[Sequence[str]]:
    """Words in the last column are left ragged, as one long text would otherwise widen every row."""
    rows = [list(map(safe, row)) for row in (table.headings, *table.rows, table.total) if row]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if len(widths) - 1 not in table.figures:
        widths[-1] = 0

    def padded(at: int, cell: str) -> str:
        padding = " " * (widths[at] - cell_len(cell))
        return padding + cell if at in table.figures else cell + padding

    return [[padded(at, cell) for at, cell in enumerate(row)] for row in rows]


def _escaped(text: str) -> str:
    """Outside text must not become a link, an image, HTML or a table cell."""
    return re.sub(r"([\\`*_\[\]<>|&~#])", r"\\\1", printable(text))
