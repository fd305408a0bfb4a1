"""What busts and adjustments have changed in the cost of each client's trades, by when it made them.

An incident's cost is counted as its trades happen. Adding the corrections for the same stretch of time gives
what it has cost in the end, even for an incident that was opened after a ruling or closed before it.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator

from msgspec import Struct

from mock_exchange.engine.events import Break
from mock_exchange.engine.records.activity import NO_COST, Cost
from mock_exchange.engine.records.incidents import Episode
from mock_exchange.engine.records.orders import Order

_LONGEST_RUN = 1_000  # so that one fits a row of a snapshot


class Run(Struct, array_like=True, gc=False):
    """Some of one ruling's corrections to one party, in order of time. Once ruled, it never changes."""

    client: str
    efid: str
    times: list[int]
    totals: list[Cost]  # of those before each time, and then of all

    def between(self, first: int, last: int | None) -> Cost:
        end = len(self.times) if last is None else bisect_right(self.times, last)
        return self.totals[end].minus(self.totals[min(end, bisect_left(self.times, first))])


class Corrections:
    def __init__(self) -> None:
        self._runs: defaultdict[str, list[Run]] = defaultdict(list)  # by client

    def __iter__(self) -> Iterator[Run]:
        return (run for runs in self._runs.values() for run in runs)

    def of(self, episode: Episode) -> Cost:
        total = NO_COST
        for run in self._runs.get(episode.client, ()) if episode.client else self:
            if episode.client or run.efid in episode.efids:
                total = total.plus(run.between(episode.counts_from, episode.ended))
        return total

    def add(self, broken: Break, order: Order) -> None:
        runs, time = self._runs[order.client], broken.trade.time
        run = next((each for each in reversed(runs) if each.efid == order.efid), None)
        if run is None or time < run.times[-1] or len(run.times) == _LONGEST_RUN:
            runs.append(run := Run(order.client, order.efid, [], [NO_COST]))
        run.times.append(time)
        run.totals.append(run.totals[-1].plus(_change(broken, order)))

    def extend(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self._runs[run.client].append(run)

    def forget_before(self, time: int) -> None:
        kept = [run for run in self if run.times[-1] >= time]
        self._runs.clear()
        self.extend(kept)


def _change(broken: Break, order: Order) -> Cost:
    trade = broken.trade
    before = trade.market.given_away(order.side, broken.old_price, trade.quantity)
    if broken.price is None:
        return Cost(-1, -broken.refund, -(before is not None), -(before or 0))
    given_back = broken.refund if order.side == "buy" else -broken.refund
    return Cost(0, -broken.refund, 0, 0 if before is None else -given_back)
