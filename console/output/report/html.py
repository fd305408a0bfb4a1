"""A report as one page to send. It has no script and fetches nothing, and its policy forbids both."""

from collections.abc import Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from console.output.report.chart import draw
from console.output.report.document import Block, Document, Item, Table, Timeline
from console.output.report.elements import add

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page(document: Document) -> str:
    headline = document.title.partition(": ")[2]
    root, body = begin(
        document.title, headline[0].upper() + headline[1:], document.scope, document.key_figures
    )
    for at, (heading, blocks) in enumerate(document.sections):
        part = section(body, heading)
        for block in blocks:
            add_block(part, block)
        if at == 0:
            draw(add(part, "figure"), document.chart)
    return finish(root)


def begin(
    title: str, headline: str, scope: str, key_figures: Sequence[tuple[str, str]]
) -> tuple[Element, Element]:
    """A page and its body, down to the key figures. The title begins with the kind of page and a colon."""
    root = Element("html", lang="en")
    head = add(root, "head")
    add(head, "meta", charset="utf-8")
    add(head, "meta", http_equiv="Content-Security-Policy", content=_POLICY)
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", title)
    add(head, "style").text = files(__package__).joinpath("report.css").read_text("ascii")
    body = add(root, "body")
    header = add(body, "header")
    add(header, "p", f"Pitwatch · {title.partition(': ')[0]}", class_="kind")
    add(header, "h1", headline)
    add(header, "p", scope, class_="scope")
    figures = add(body, "div", class_="figures")
    for figure, caption in key_figures:
        tile = add(figures, "p")
        add(tile, "b", figure).tail = " "
        add(tile, "span", caption)
    return root, body


def section(parent: Element, heading: str) -> Element:
    element = add(parent, "section")
    add(element, "h2", heading)
    return element


def finish(root: Element) -> str:
    """The page as ASCII text, so that it survives any terminal, pipe or mail program."""
    return f"<!DOCTYPE html>\n{tostring(root, 'us-ascii', method='html').decode()}\n"


def add_block(parent: Element, block: Block) -> None:
    match block:
        case Table(headings, rows, figures, total):
            table = add(add(parent, "div", class_="table"), "table")
            for part, cell, lines in (
                ("thead", "th", [headings]),
                ("tbody", "td", rows),
                ("tfoot", "td", [total]),
            ):
                group = add(table, part)
                for line in filter(None, lines):
                    row = add(group, "tr")
                    for at, text in enumerate(line):
                        style = "number" if at in figures else "prose" if len(text) > 24 else "short"
                        add(row, cell, text, class_=style)
        case Timeline(items):
            _list(parent, items)
        case _:
            add(parent, "p", block)


def _list(parent: Element, items: Sequence[Item]) -> None:
    listing = add(parent, "ul")
    for item in items:
        line = add(listing, "li")
        for tag, text in (("time", item.time), ("b", item.who), ("span", item.text)):
            if text:
                add(line, tag, text).tail = " "
        if item.parts:
            _list(line, item.parts)
