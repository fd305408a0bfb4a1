"""How a table is asked for and answered: a `Window` on it, and a `Page` of its rows."""

from typing import Generic, TypeVar

from msgspec import Struct


class Row(Struct, gc=False):
    key: str


R = TypeVar("R", bound=Row)


class Window(Struct, frozen=True):
    """The part of a table that a console shows."""

    offset: int = 0
    limit: int | None = None
    filter: str = ""  # terms that a row must all meet: `word`, `!word` or `column=value`
    sort: str | None = None  # a field of the row
    descending: bool = False
    trouble_only: bool = False
    # The selected row's key and its line within the window. While that row exists, the window moves
    # to keep it on that line and `offset` is ignored.
    anchor: str | None = None
    anchor_line: int = 0


class Page(Struct, Generic[R]):
    rows: list[R]
    offset: int
    total: int  # rows that pass the filter
