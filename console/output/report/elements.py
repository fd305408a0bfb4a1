"""A page is built as a tree and never as a string, so no text can be taken for markup."""

from xml.etree.ElementTree import Element, SubElement

from mock_exchange.basics.text import printable


def add(parent: Element, tag: str, text: str = "", /, **attributes: str | float) -> Element:
    """Add a child element. In an attribute's name, `_` stands for `-`, and `class_` for `class`."""
    written = {
        name.rstrip("_").replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}"
        for name, value in attributes.items()
    }
    element = SubElement(parent, tag, written)
    element.text = printable(text)
    return element
