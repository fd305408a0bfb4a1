"""Looking at the books. Prices and sizes are public; who is behind them is not."""

import itertools
import re
from operator import attrgetter
from typing import Annotated

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.answers.market import BookDetail, ChainRow, Depth, SeriesRow, TradeRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.trading import MarketRow
from mock_exchange.control.liquidity import Liquidity, LiquidityWatch
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.books import ChainTable, SeriesTable
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Argument, OnlyUnderlying, Verb
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.market.book import Tape
from mock_exchange.engine.market.listings import is_series_id
from mock_exchange.engine.records import terms
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import Denied, read_price, read_series, scaled

LEVELS_SHOWN = 50
OWNERS_SHOWN = 8
THIN_BELOW = 0.8  # of its usual number of quotes

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_TITLE = re.compile(
    rf"(\w+) +(\d\d?) ?({'|'.join(_MONTHS)}) ?(?:20)?(\d\d) +([\d.]+) *(C|P|CALL|PUT)", re.ASCII
)


class Market(TableVerb[MarketRow], kw_only=True, frozen=True):
    """List each underlying's price, and how well it is quoted: its share of series, spread and makers."""

    name = "market"
    reply = Page[MarketRow]

    async def gather(self, session: OperatorSession) -> RowTable[MarketRow]:
        state, watch = session.source.state, session.source.liquidity
        await watch.measure(state, session.source.now)
        made = (_market_row(watch, name, halted=name in state.halts) for name in watch.now)
        rows = {row.key: row for row in sorted(made, key=lambda row: not row.thinning)}
        return RowTable(MarketRow, rows, lambda row: row, trouble=lambda row: row.thinning or row.halted)


def _market_row(watch: LiquidityWatch, name: str, *, halted: bool) -> MarketRow:
    def share(measured: Liquidity) -> float | None:
        return round(measured.quoted / series, 4) if series else None

    def price(cents: float | None) -> str | None:
        return None if cents is None or cents < 0 else dollars(round(cents))

    now, usual = watch.now[name], watch.fullest(name)
    series = max(now.series, usual.series)  # a book closes when its last quote goes
    return MarketRow(
        key=name,
        underlying=name,
        price=price(now.price),
        series=series,
        quoted_share=share(now),
        spread=price(now.spread),
        makers=now.makers,
        quotes=now.quotes,
        halted=halted,
        thinning=now.makers < usual.makers or now.quotes < usual.quotes * THIN_BELOW,
        usual_quoted_share=share(usual),
        usual_spread=price(usual.spread),
        usual_makers=usual.makers,
        usual_quotes=usual.quotes,
        recent_quotes=watch.recent_quotes(name),
    )


class Series(TableVerb[SeriesRow], kw_only=True, frozen=True):
    """List the series in use, with their best prices."""

    name = "series"
    reply = Page[SeriesRow]

    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> SeriesTable:
        return SeriesTable(session.source.state.resting, session.underlying(self.underlying))


class Chain(TableVerb[ChainRow], kw_only=True, frozen=True):
    """List the option chain: the call and the put of each expiry and strike, side by side."""

    name = "chain"
    reply = Page[ChainRow]

    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> ChainTable:
        return ChainTable(session.source.state.resting, session.underlying(self.underlying))


class Book(Verb[BookDetail], kw_only=True, frozen=True):
    """Show a series' bids and offers, the clients behind them, and its last trades."""

    name = "book"
    reply = BookDetail

    series: Annotated[
        str,
        Argument("such as SPY 17Dec27 500 C, its OSI symbol or id", "SERIES", positional=True, phrase=True),
    ]

    async def answer(self, session: OperatorSession) -> BookDetail:
        series = typed_series(session, self.series)
        resting = session.source.state.resting
        clients, efids = session.accounts(), set(session.efids())

        def depth(side: Side) -> list[Depth]:
            levels = list(itertools.islice(resting.depth(series.symbol, side), LEVELS_SHOWN))
            waiting = itertools.groupby(resting.queue(series.symbol, side), attrgetter("price"))
            owners = (dict.fromkeys(map(attrgetter("client"), orders)) for _, orders in waiting)
            return [
                Depth(dollars(price), size, [owner for owner in there if owner in clients][:OWNERS_SHOWN])
                for (price, size), there in zip(levels, owners, strict=False)
            ]

        trades = [
            TradeRow(
                to_datetime(trade.time),
                dollars(trade.price),
                trade.quantity,
                trade.buyer if trade.buyer in efids else None,
                trade.seller if trade.seller in efids else None,
                trade.aggressor,
            )
            for trade in reversed(resting.tapes.get(series.symbol, Tape(series.symbol)).prints)
        ]
        return BookDetail(series.symbol, depth("buy"), depth("sell"), trades)


def typed_series(session: OperatorSession, words: str) -> terms.Series:
    """Read a series by its id, in which letter case matters, or else by its title or its OSI symbol."""
    try:
        series = _with_id(session, words.strip()) or read_series(_symbol(words.upper()))
    except Denied as denial:
        raise BadInput(str(denial)) from None
    session.underlying(series.underlying)
    return series


def typed_price(text: str) -> int:
    try:
        return read_price(text)
    except Denied as denial:
        raise BadInput(str(denial)) from None


def _with_id(session: OperatorSession, typed: str) -> terms.Series | None:
    if not is_series_id(typed):
        return None
    if series := session.source.state.listings.with_id(typed):
        return series
    raise BadInput(f'bad-series: no series has the id "{excerpt(typed)}"; `symbols` lists them')


def _symbol(typed: str) -> str:
    """The OSI symbol for a series as the console shows it. Anything else is left as it is."""
    title = _TITLE.fullmatch(typed.strip())
    if not title or (strike := scaled(title[5], 3)) is None:
        return typed
    underlying, day, month, year, _, right = title.groups()
    return f"{underlying}{year}{_MONTHS.index(month) + 1:02}{day:0>2}{right[0]}{strike:08}"
