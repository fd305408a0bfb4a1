"""The listed series, with the ids and matching units that a BOE client needs."""

import itertools
from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import attrgetter

from mock_exchange.control.answers.market import SymbolRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import Column, Group, Table, cell_order, row_text
from mock_exchange.control.verb import OnlyUnderlying
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.market.listings import Listings
from mock_exchange.engine.records.terms import Series, SeriesFilter


class Symbols(TableVerb[SymbolRow], kw_only=True, frozen=True):
    """List the listed series, with their six-character ids and matching units."""

    name = "symbols"
    reply = Page[SymbolRow]

    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> "SymbolTable":
        return SymbolTable(session.source.state.listings, session.underlying(self.underlying))


class SymbolTable(Table[SymbolRow]):
    """Its members are rows, made from the listings' ranges."""

    row_type = SymbolRow
    segment_size = 512
    identify = staticmethod(attrgetter("key"))

    def __init__(self, listings: Listings, underlying: str | None) -> None:
        self._listings = listings
        self._underlying = underlying

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        return self._listings.count(SeriesFilter(self._underlying))

    def groups(self) -> Iterator[Group]:
        listed = self._listings.series(SeriesFilter(self._underlying))
        while rows := list(map(self._row, itertools.islice(listed, self.segment_size // 2))):
            yield [dict(enumerate(rows))]

    def row(self, item: SymbolRow) -> SymbolRow:
        return item

    def column(self, field: str) -> Column:
        return Column(attrgetter(field), order=cell_order)

    def texts(self, word: str) -> Mapping[str, Column]:
        return {"row": Column(lambda row: row_text(row, ""))}

    def trouble(self) -> Column:
        return Column(lambda row: False)

    def _row(self, series: Series) -> SymbolRow:
        symbol, unit = self._listings.id_of(series) or "", self._listings.unit(series.underlying)
        return SymbolRow(series.symbol, symbol, series.symbol, series.underlying, unit)
