"""A report's content, free of any layout. Every string in it is plain text, and may come from outside."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from mock_exchange.basics.units import to_datetime
from mock_exchange.journal.reporting.trading import Activity


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    figures: range = range(0)  # the columns that line up to the right
    total: Sequence[str] = ()


class Item(NamedTuple):
    """One line of a timeline."""

    time: str
    who: str
    text: str
    parts: Sequence["Item"] = ()


class Timeline(NamedTuple):
    items: Sequence[Item]


Block = str | Table | Timeline  # a string is a paragraph


class Section(NamedTuple):
    heading: str
    blocks: Sequence[Block]


class Chart(NamedTuple):
    whose: str
    activity: Activity
    marks: Sequence[tuple[int, str]]


class Document(NamedTuple):
    title: str
    scope: str
    key_figures: Sequence[tuple[str, str]]  # each with its caption; the sections have them too
    chart: Chart
    sections: Sequence[Section]


def local(time: int) -> datetime:
    return to_datetime(time).astimezone()
