"""The listed series, with the ids and matching units that a BOE client needs."""

import asyncio
import itertools
from collections.abc import Callable, Hashable
from typing import TypeVar

from mock_exchange.control.listing import ROWS_A_SLICE, RowTable
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import OnlyUnderlying
from mock_exchange.control.verbs.listings import Listed
from mock_exchange.control.views import Page, SymbolRow
from mock_exchange.engine.listings import Listings
from mock_exchange.engine.terms import Series, read_series

T = TypeVar("T")


class Symbols(Listed[SymbolRow], kw_only=True, frozen=True):
    """List the listed series, with their six-character ids and matching units."""

    name = "symbols"
    reply = Page[SymbolRow]

    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> "SymbolTable":
        return SymbolTable(session.source.state.listings, session.underlying(self.underlying))


class SymbolTable(RowTable[SymbolRow]):
    """Its rows are made from the listings' ranges as they are needed."""

    def __init__(self, listings: Listings, underlying: str | None) -> None:
        super().__init__(SymbolRow, {}, self._row, trouble=lambda row: False)
        self._listings = listings
        self._underlying = underlying

    def __len__(self) -> int:
        return self._listings.count(self._underlying)

    async def identities(self) -> list[Hashable]:
        return await self._each(lambda series: series.symbol)

    async def items(self) -> list[SymbolRow]:
        return await self._each(self._row)

    def row(self, identity: str) -> SymbolRow:
        return self._row(read_series(identity))

    def _row(self, series: Series) -> SymbolRow:
        symbol, unit = self._listings.id_of(series) or "", self._listings.unit(series.underlying)
        return SymbolRow(series.symbol, symbol, series.symbol, series.underlying, unit)

    async def _each(self, make: Callable[[Series], T]) -> list[T]:
        listed, made = self._listings.series(self._underlying), list[T]()
        while part := list(itertools.islice(listed, ROWS_A_SLICE)):
            made += map(make, part)
            await asyncio.sleep(0)
        return made
