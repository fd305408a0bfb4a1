"""The tables of series and of the option chain, which have the best prices of up to a million books."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

from msgspec import Struct

from mock_exchange.basics.units import LARGEST, dollars
from mock_exchange.control.answers.market import ChainRow, SeriesRow
from mock_exchange.control.answers.paging import R
from mock_exchange.control.tables.symbol_words import (
    in_symbol_order,
    strike_dollars,
    symbol_and_title,
    title,
    with_right,
)
from mock_exchange.control.tables.table import Column, Group, Table, row_text
from mock_exchange.engine.market.book import Book, Ladder, Queue
from mock_exchange.engine.market.resting import Resting
from mock_exchange.engine.records.orders import Order, Side
from mock_exchange.engine.records.terms import read_series, underlying_of

NO_PRICE = LARGEST  # so that it sorts last
_PRICES = ("bid", "ask", "last")
_SERIES, _BIDS, _ASKS = attrgetter("series"), attrgetter("bids"), attrgetter("asks")


class Top(Struct, gc=False):
    """The top of one book at one moment."""

    series: str
    underlying: str
    bid_size: int = 0
    bid: int = NO_PRICE
    ask: int = NO_PRICE
    ask_size: int = 0
    last: int = NO_PRICE
    volume: int = 0

    @property
    def cells(self) -> tuple[int, str | None, str | None, int, str | None, int]:
        return (
            self.bid_size,
            _price(self.bid),
            _price(self.ask),
            self.ask_size,
            _price(self.last),
            self.volume,
        )

    @property
    def lacks_a_side(self) -> bool:
        return NO_PRICE in (self.bid, self.ask)


class Strike(Struct, gc=False):
    call: Top
    put: Top


class BookTable(Table[R]):
    """Its members are books."""

    segment_size = 1_024
    ordered_by = "key"
    is_lasting = True

    def __init__(self, resting: Resting, underlying: str | None) -> None:
        self._resting = resting
        self._underlying = underlying

    def __len__(self) -> int:
        resting = self._resting
        return len(resting.books_of.get(self._underlying, ()) if self._underlying else resting.books)

    def groups(self) -> Iterator[Group]:
        books_of = self._resting.books_of
        for family in in_symbol_order([self._underlying] if self._underlying else books_of):
            yield [books_of.get(underlying, {}) for underlying in family]

    def stamp(self, members: Sequence[Book]) -> object:
        """A shallow side is replaced whenever it changes, so the sides themselves are the stamp.

        A deep side changes in place, and so does one with swept orders. Then the stamp is always new.
        """
        resting, sides = self._resting, (*map(_BIDS, members), *map(_ASKS, members))
        if resting.swept_bins or Ladder in map(type, sides):
            return object()
        traded = map(resting.tapes.get, map(_SERIES, members)) if resting.tapes else ()
        return sides, tuple(filter(None, traded))

    def _tops(self, books: Sequence[Book]) -> Iterator[Top]:
        tapes, best = self._resting.tapes, self._best
        for book in books:
            bid, bid_size = best(book, book.bids, "buy")
            ask, ask_size = best(book, book.asks, "sell")
            top = Top(book.series, book.underlying, bid_size, bid, ask, ask_size)
            if tape := tapes.get(book.series):
                top.last, top.volume = tape.prints[-1].price if tape.prints else NO_PRICE, tape.volume
            yield top

    def _top_now(self, series: str) -> Top:
        """A series that has no book may still have yesterday's last price."""
        return next(self._tops([self._resting.books.get(series) or Book(series, underlying_of(series), 0)]))

    def _best(self, book: Book, queue: Queue, side: Side) -> tuple[int, int]:
        if not queue:
            return NO_PRICE, 0
        if type(queue) is Order and not self._resting.swept_bins:
            return queue.price or 0, queue.quantity - queue.filled
        return next(self._resting.depth(book.series, side), (NO_PRICE, 0))


class SeriesTable(BookTable[SeriesRow]):
    row_type = SeriesRow
    identify = member_key = staticmethod(_SERIES)

    def items(self, members: Sequence[Book]) -> Iterator[Top]:
        return self._tops(sorted(members, key=_SERIES))

    def row(self, item: Top) -> SeriesRow | None:
        return _series_row(self._top_now(item.series)) if item.series in self._resting.books else None

    def column(self, field: str) -> Column:
        return _figure("series" if field == "key" else field)

    def texts(self, word: str) -> Mapping[str, Column]:
        if " " in word:  # it may run from one cell into the next
            return {"row": Column(lambda top: row_text(_series_row(top), title(top.series)))}
        return {"series": Column(_SERIES, symbol_and_title), **{field: _figure(field) for field in _PRICES}}

    def trouble(self) -> Column:
        return Column(attrgetter("lacks_a_side"))


class ChainTable(BookTable[ChainRow]):
    row_type = ChainRow
    identify = staticmethod(attrgetter("call.series"))
    member_key = staticmethod(lambda book: with_right(book.series, "C"))

    def count(self, members: Sequence[Book]) -> int:
        return len({symbol[:-9] + symbol[-8:] for symbol in map(_SERIES, members)})

    def items(self, members: Sequence[Book]) -> Iterator[Strike]:
        calls: dict[str, Top] = {}
        puts: dict[str, Top] = {}  # by the call's symbol too
        for top in self._tops(members):
            if top.series[-9] == "C":
                calls[top.series] = top
            else:
                puts[with_right(top.series, "C")] = top
        for call in sorted(calls | puts):
            yield Strike(
                calls.get(call) or self._top_now(call), puts.get(call) or self._top_now(with_right(call, "P"))
            )

    def row(self, item: Strike) -> ChainRow | None:
        call, put, books = item.call.series, item.put.series, self._resting.books
        if call in books or put in books:
            return _chain_row(Strike(self._top_now(call), self._top_now(put)))
        return None

    def column(self, field: str) -> Column:
        return _OF_A_STRIKE.get(field) or _figure(field.replace("_", ".", 1))

    def texts(self, word: str) -> Mapping[str, Column]:
        if " " in word:
            return {"row": Column(lambda each: row_text(_chain_row(each), title(each.call.series)))}
        prices = map("_".join, itertools.product(("call", "put"), _PRICES))
        return {
            "call": Column(self.identify, symbol_and_title),
            **{field: self.column(field) for field in ("put", *prices)},
        }

    def trouble(self) -> Column:
        return Column(lambda strike: strike.call.lacks_a_side or strike.put.lacks_a_side)


_OF_A_STRIKE = {
    "key": Column(attrgetter("call.series")),
    "call": Column(attrgetter("call.series")),
    "put": Column(attrgetter("put.series")),
    "underlying": Column(attrgetter("call.underlying")),
    "expiry": Column(
        lambda each: each.call.series[-15:-9], lambda day: read_series(f"A{day}C00001000").expiry
    ),
    "strike": Column(lambda each: each.call.series[-8:], strike_dollars),
}


def _figure(path: str) -> Column:
    return Column(attrgetter(path), _price) if path.endswith(_PRICES) else Column(attrgetter(path))


def _price(cents: int) -> str | None:
    return None if cents == NO_PRICE else dollars(cents)


def _series_row(top: Top) -> SeriesRow:
    return SeriesRow(top.series, top.series, top.underlying, *top.cells)


def _chain_row(strike: Strike) -> ChainRow:
    call, put, series = strike.call, strike.put, read_series(strike.call.series)
    sides: tuple[Any, ...] = (call.series, *call.cells, put.series, *put.cells)
    return ChainRow(call.series, call.underlying, series.expiry, series.strike_dollars, *sides)
