"""One request for market data: what its client has been shown, and what has changed since."""

import itertools
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.state import State
from mock_exchange.gateways.market_data import books
from mock_exchange.gateways.market_data.updates import (
    BookChanges,
    BrokenTrade,
    LevelChange,
    Levels,
    Request,
    Snapshot,
    SnapshotsEnded,
    StatisticChange,
    Statistics,
    Trade,
    TradingStatus,
    Update,
)

TRADES_HELD = 10_000  # beyond this backlog, trades at one price in one series are added together

Steps = Iterator[Update | None]  # each is short, and None is one with nothing to send
Untold = tuple[int, Trade | BrokenTrade]  # with the number of its event


class _Shown(NamedTuple):
    bids: Levels = ()
    asks: Levels = ()
    statistics: Statistics = ()

    def snapshot(self, series: str, last: Trade | None) -> Snapshot:
        return Snapshot(series, self.bids, self.asks, last, self.statistics)


_EMPTY = _Shown()


class UntoldTrades:
    def __init__(self) -> None:
        self._held: dict[Hashable, Untold] = {}

    def __bool__(self) -> bool:
        return bool(self._held)

    def add(self, seq: int, trade: Trade | BrokenTrade) -> None:
        if len(self._held) < TRADES_HELD or isinstance(trade, BrokenTrade):
            self._held[seq] = seq, trade
            return
        key = trade.series, trade.price, trade.aggressor
        _, earlier = self._held.get(key, (0, None))
        if isinstance(earlier, Trade):  # the sum keeps its place, ahead of any break
            trade = trade._replace(quantity=earlier.quantity + trade.quantity, id=None)
        self._held[key] = seq, trade

    def take(self) -> Iterable[Untold]:
        held, self._held = self._held, {}
        return held.values()


class Subscription:
    def __init__(self, state: State, request: Request) -> None:
        self.request = request
        self.underlyings = frozenset(request.underlyings)
        self.series = {
            each.symbol: each for each in request.series if each.underlying not in self.underlyings
        }
        self.instruments = (*sorted(self.underlyings), *self.series)
        self.roots = self.underlyings | {each.underlying for each in request.series}  # whose halts concern it
        self.changed: dict[str, None] = {}  # series, in the order that they changed
        self._state = state
        self._since = state.seq  # what traded up to then is in its snapshots
        self._trades = UntoldTrades()
        self._shown: dict[str, _Shown] = {}

    @property
    def has_news(self) -> bool:
        return bool(self.changed or self._trades)

    def add_trade(self, seq: int, trade: Trade | BrokenTrade) -> None:
        if self.request.trades and seq > self._since:
            self._trades.add(seq, trade)

    def begin_day(self) -> None:
        """The statistics start again, even of a book that nothing else has touched."""
        if self.request.statistics:
            self.changed |= dict.fromkeys(self._shown)

    def snapshots(self) -> Steps:
        for root in sorted(self.roots):
            if (halted := root in self._state.halts) or self.request.status_only:
                yield TradingStatus(root, halted, is_news=False)
        if self.request.status_only:
            return
        count, in_use = 0, books.series_in_use(self._state, self.underlyings) if self.underlyings else ()
        for series in itertools.chain(self.series, in_use):
            if series is None:
                yield None
                continue
            count += 1
            yield from books.until_readable(self._state, series)
            last = books.last_trade(self._state, series) if self.request.trades else None
            yield self._show(series).snapshot(series, last)
        yield SnapshotsEnded(count)

    def increments(self) -> Steps:
        """For what had changed by the first step. Each book is read only when its own step comes."""
        trades, changed, self.changed = self._trades.take(), self.changed, {}
        whole_books = self.request.whole_books
        for _, trade in trades:
            if whole_books and isinstance(trade, Trade):  # a snapshot has no way to take a trade back
                yield from books.until_readable(self._state, trade.series)
                yield self._show(trade.series).snapshot(trade.series, trade)
            else:
                yield trade
        for series in changed:
            yield from books.until_readable(self._state, series)
            before, now = self._shown.get(series, _EMPTY), self._show(series)
            if now == before:
                yield None
            elif whole_books:
                yield now.snapshot(series, None)
            else:
                changes = _changes("buy", before.bids, now.bids) + _changes("sell", before.asks, now.asks)
                changes.sort(key=lambda change: change.size > 0)
                yield BookChanges(series, changes, _restated(before.statistics, now.statistics))

    def _show(self, series: str) -> _Shown:
        state, depth, sides = self._state, self.request.depth, self.request.sides
        book = _Shown(
            books.levels(state, series, "buy", depth) if "buy" in sides else (),
            books.levels(state, series, "sell", depth) if "sell" in sides else (),
            books.statistics(state, series, self.request.statistics) if self.request.statistics else (),
        )
        if book == _EMPTY:
            self._shown.pop(series, None)
        elif self.request.updates:
            self._shown[series] = book
        return book


def _changes(side: Side, before: Levels, now: Levels) -> list[LevelChange]:
    old = dict(before)
    changes = []
    for price, size in now:
        if (was := old.pop(price, None)) != size:
            changes.append(LevelChange(side, price, size, was is None))
    return changes + [LevelChange(side, price, 0, False) for price in old]


def _restated(before: Statistics, now: Statistics) -> tuple[StatisticChange, ...]:
    if before == now:
        return ()
    old, new = dict(before), dict(now)
    changed = (name for name in old | new if old.get(name) != new.get(name))
    return tuple(StatisticChange(name, new.get(name, 0), name not in old) for name in changed)
