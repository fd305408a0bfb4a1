"""The base class of every table: what sorting, filtering and paging need to know about its contents."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar

from msgspec.structs import astuple

from mock_exchange.control.answers.paging import R, Row
from mock_exchange.control.tables.chunks import Chunk
from mock_exchange.control.tables.filters import as_number
from mock_exchange.control.tables.turns import ITEMS_A_SLICE

X = TypeVar("X")
Group = list[dict[Any, Any]]  # their values are members


def same(value: X) -> X:
    return value


class Column(NamedTuple):
    """Reading a value must be quick, as it is done for every item. The rest is done for distinct values."""

    value: Callable[[Any], Any]  # of an item; it is hashable, and always the same for that item
    shown: Callable[[Any], Any] = same  # the value as a row has it
    order: Callable[[Any], Any] | None = None  # what the value sorts by, if not by itself


class Table(ABC, Generic[R]):
    """A table has members, such as orders or books, from which it makes the items that are filtered and
    sorted. Only the items in a window become rows. For most tables an item is simply a member."""

    row_type: type[R]
    # Gives an item's key, or else something cheaper to compute, which `identity_of_key` makes from a key.
    identify: Callable[[Any], Any]
    segment_size = ITEMS_A_SLICE
    ordered_by: str | None = None  # a field that the natural order already follows
    # If the members of a group come in no order, this gives the key of a member's row, to sort them by.
    member_key: Callable[[Any], str] | None = None
    is_lasting = False  # its members are the same objects from one request to the next

    @abstractmethod
    def __len__(self) -> int:
        """About how many members it has. Must be quick."""

    @abstractmethod
    def groups(self) -> Iterator[Group]:
        """In natural order. The exchange may move on between one and the next."""

    def wanted(self, members: Chunk) -> Chunk:
        """The members that belong in the table, if its groups hold others too."""
        return members

    def stamp(self, members: Sequence[Any]) -> object:
        """Something that differs whenever these same members would give different items."""
        return None

    def count(self, members: Sequence[Any]) -> int:
        """How many items these members give."""
        return len(members)

    def items(self, members: Sequence[Any]) -> Iterable[Any]:
        """The items of these members, in the table's natural order."""
        return sorted(members, key=self.member_key) if self.member_key else members

    def identity_of_key(self, key: str) -> Any:
        return key

    @abstractmethod
    def row(self, item: Any) -> R | None:
        """An item's row, from the present state. None if the item has gone."""

    @abstractmethod
    def column(self, field: str) -> Column: ...

    @abstractmethod
    def texts(self, word: str) -> Mapping[str, Column]:
        """Where a filter looks for this word. A name must always stand for the same text."""

    @abstractmethod
    def trouble(self) -> Column:
        """A column that shows True for each item that is in trouble."""


class RowTable(Table[R]):
    """For tables small enough to build every row of. Its items are the rows' keys."""

    identify = staticmethod(same)
    segment_size = 64

    def __init__(
        self,
        row_type: type[R],
        sources: Mapping[str, X],
        make_row: Callable[[X], R],
        trouble: Callable[[R], bool] = lambda row: True,
        also: Callable[[R], str] = lambda row: "",
        ordered_by: str | None = None,
    ) -> None:
        """`also` gives words that a filter should match, beyond the row's own."""
        self.row_type = row_type
        self.ordered_by = ordered_by
        self._sources: Mapping[str, Any] = sources
        self._make_row: Callable[[Any], R] = make_row
        self._trouble = trouble
        self._also = also

    def __len__(self) -> int:
        return len(self._sources)

    def groups(self) -> Iterator[Group]:
        sources, make_row = dict(self._sources), self._make_row
        self._first_seen: Callable[[str], R] = cache(lambda key: make_row(sources[key]))
        yield [{key: key for key in sources}]

    def row(self, item: str) -> R | None:
        return self._make_row(self._sources[item]) if item in self._sources else None

    def column(self, field: str) -> Column:
        def cell(key: str) -> object:
            return getattr(self._first_seen(key), field)

        return Column(same, cell, lambda key: cell_order(cell(key)))

    def texts(self, word: str) -> Mapping[str, Column]:
        return {"row": Column(self._first_seen_text)}

    def trouble(self) -> Column:
        return Column(same, lambda key: self._trouble(self._first_seen(key)))

    def _first_seen_text(self, key: str) -> str:
        row = self._first_seen(key)
        return row_text(row, self._also(row))


def row_text(row: Row, also: str) -> str:
    return " ".join([also, *(each for each in astuple(row)[1:] if isinstance(each, str))])


def cell_order(cell: object) -> tuple[int, Any]:
    """Numbers, then words, then what has no value."""
    if cell is None or isinstance(cell, dict):
        return 2, 0
    figure = as_number(cell)
    return (1, cell) if figure is None else (0, figure)
