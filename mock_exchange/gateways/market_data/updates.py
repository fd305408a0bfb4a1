"""What a client may ask of market data, and what it is told. None of it says who is behind a price."""

from typing import Literal, NamedTuple

from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import Denied, Series

MAX_INSTRUMENTS_A_REQUEST = 1_000
FULL_DEPTH = 5_000  # prices a side. A book is read in one step, and any client can make one deep

Levels = tuple[tuple[int, int], ...]  # price and size, best first
Statistic = Literal[
    "open", "high", "low", "close", "volume"
]  # of the trading day; the close is the last one's
Statistics = tuple[tuple[Statistic, int], ...]  # those that there are


class Request(NamedTuple):
    id: str
    series: tuple[Series, ...] = ()
    underlyings: tuple[str, ...] = ()  # every series of these
    depth: int = FULL_DEPTH
    sides: tuple[Side, ...] = ("buy", "sell")
    trades: bool = True
    updates: bool = True  # or else the snapshots alone
    whole_books: bool = False  # each update is another snapshot
    statistics: tuple[Statistic, ...] = ()

    @property
    def status_only(self) -> bool:
        return not (self.sides or self.trades or self.statistics)


def check_size(instruments: int) -> None:
    """For a protocol to call before it reads them."""
    if instruments > MAX_INSTRUMENTS_A_REQUEST:
        most = f"{MAX_INSTRUMENTS_A_REQUEST:,} series or underlyings"
        raise Denied("too-many-subscriptions", f"a request may name {most}, not {instruments:,}")


class Trade(NamedTuple):
    series: str
    price: int
    quantity: int
    aggressor: Side
    time: int
    id: int | None = None  # for a break to name it by. The last trade in a snapshot has none, nor has a sum


class BrokenTrade(NamedTuple):
    trade: Trade  # as it stood
    price: int | None  # its new one, or None for a bust


class Snapshot(NamedTuple):
    series: str
    bids: Levels
    asks: Levels
    last: Trade | None
    statistics: Statistics = ()


class SnapshotsEnded(NamedTuple):
    books: int


class LevelChange(NamedTuple):
    side: Side
    price: int
    size: int  # zero when the level has gone
    is_new: bool


class StatisticChange(NamedTuple):
    name: Statistic
    value: int  # zero when there is no longer one
    is_new: bool


class BookChanges(NamedTuple):
    series: str
    changes: list[LevelChange]  # the levels that have gone come first
    statistics: tuple[StatisticChange, ...] = ()


class TradingStatus(NamedTuple):
    underlying: str
    halted: bool
    is_news: bool = True  # or else it is how things stood when the request came


class ListedSeries(NamedTuple):
    series: list[Series]
    total: int
    is_last: bool


Update = Snapshot | SnapshotsEnded | BookChanges | Trade | BrokenTrade | TradingStatus | ListedSeries
