"""Looking at the books. Prices and sizes are public; who is behind them is not."""

import itertools
from typing import Annotated

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.listing import RowTable
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Argument, OnlyUnderlying, Verb
from mock_exchange.control.verbs.listings import Listed
from mock_exchange.control.views import BookView, Depth, Page, SeriesRow, TradeRow
from mock_exchange.engine import book
from mock_exchange.engine.terms import Denied, read_series

LEVELS_SHOWN = 50
OWNERS_SHOWN = 8


class Series(Listed[SeriesRow], kw_only=True, frozen=True):
    """List the series in use, with their best prices."""

    name = "series"
    reply = Page[SeriesRow]

    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> RowTable[SeriesRow]:
        underlying = session.underlying(self.underlying)
        books = {
            symbol: (symbol, each)
            for symbol, each in sorted(session.source.state.books.items())
            if underlying in (None, read_series(symbol).underlying)
        }
        return RowTable(
            SeriesRow,
            books,
            lambda source: _series_row(*source),
            trouble=lambda row: row.bid is None or row.ask is None,
            also=lambda row: read_series(row.series).title,
        )


class Book(Verb[BookView], kw_only=True, frozen=True):
    """Show a series' depth, its owners and its last trades."""

    name = "book"
    reply = BookView

    series: Annotated[str, Argument("an OSI symbol, such as SPY271217C00500000", "SERIES", positional=True)]

    async def answer(self, session: OperatorSession) -> BookView:
        try:
            series = read_series(self.series.upper())
        except Denied as denial:
            raise BadInput(str(denial)) from None
        session.underlying(series.underlying)
        found = session.source.state.books.get(series.symbol, book.Book())
        clients, efids = session.accounts(), set(session.efids())

        def depth(ladder: book.Ladder) -> list[Depth]:
            levels = []
            for price, queue in itertools.islice(ladder.levels(), LEVELS_SHOWN):
                owners = [
                    owner for owner in dict.fromkeys(order.client for order in queue) if owner in clients
                ]
                levels.append(
                    Depth(dollars(price), sum(order.open for order in queue), owners[:OWNERS_SHOWN])
                )
            return levels

        trades = [
            TradeRow(
                to_datetime(trade.time),
                dollars(trade.price),
                trade.quantity,
                trade.buyer if trade.buyer in efids else None,
                trade.seller if trade.seller in efids else None,
                trade.aggressor,
            )
            for trade in reversed(found.prints)
        ]
        return BookView(series.symbol, depth(found.bids), depth(found.asks), trades)


def _series_row(symbol: str, found: book.Book) -> SeriesRow:
    (bid, bids), (ask, asks) = (next(ladder.levels(), (0, [])) for ladder in (found.bids, found.asks))
    return SeriesRow(
        key=symbol,
        series=symbol,
        underlying=read_series(symbol).underlying,
        bid_size=sum(order.open for order in bids),
        bid=dollars(bid) if bid else None,
        ask=dollars(ask) if ask else None,
        ask_size=sum(order.open for order in asks),
        last=dollars(found.prints[-1].price) if found.prints else None,
        volume=found.volume,
    )
