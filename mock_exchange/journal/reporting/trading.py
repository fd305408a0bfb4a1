"""What a client, some EFIDs or the whole venue sent and traded over a stretch of time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.market.breaks import BUSTED
from mock_exchange.engine.records.activity import Cost
from mock_exchange.engine.records.incidents import Episode
from mock_exchange.engine.records.orders import Order, Side
from mock_exchange.engine.records.terms import read_series
from mock_exchange.journal.store import Journal

FILLS_LISTED = 10_000  # the sums are always whole
MOST_STEPS = 120


class Party(NamedTuple):
    """Whose trading: one client's, else that of some EFIDs, else everyone's."""

    client: str | None = None
    efids: tuple[str, ...] = ()
    episodes: Mapping[str, list[Episode]] | None = (
        None  # or else these clients', each while it was in trouble
    )

    @classmethod
    def of(cls, episodes: Iterable[Episode]) -> "Party":
        by_client: dict[str, list[Episode]] = {}
        for each in episodes:
            by_client.setdefault(each.subject, []).append(each)
        return cls(episodes=by_client)

    def owns(self, order: Order, time: int) -> bool:
        if self.episodes is not None:
            return any(
                each.covers(order.client, order.efid, time) for each in self.episodes.get(order.client, ())
            )
        return self.client in (None, order.client) and (not self.efids or order.efid in self.efids)

    def sides_of(self, trade: events.Traded) -> list[tuple[Order, Order]]:
        """Each of its own orders in a trade, with the other. The whole venue counts only the incoming one."""
        incoming, resting = trade.incoming, trade.resting
        sides = [(incoming, resting)] if self.owns(incoming, trade.time) else []
        return [*sides, (resting, incoming)] if any(self) and self.owns(resting, trade.time) else sides


class Fill(NamedTuple):
    time: int
    client: str
    order: str
    series: str  # its title
    side: Side
    contracts: int
    price: int  # as it now stands, or `BUSTED`
    traded_at: int
    counterparty: str  # an EFID


@dataclass
class Sum:
    trades: int = 0
    contracts: int = 0
    premium: int = 0  # dollars
    priced: int = 0  # the trades that had a market to judge them by
    given_away: float = 0
    # The figures above are after these.
    adjusted: int = 0
    busted: int = 0
    recovered: float = 0  # how much of the loss they took back

    @classmethod
    def of(cls, trade: events.Traded, side: Side, price: int) -> "Sum":
        """One side of a trade, at the price that it has now."""
        at_first = trade.given_away(side)
        if price == BUSTED:
            return cls(busted=1, recovered=at_first or 0)
        lost = trade.market.given_away(side, price, trade.quantity) or 0
        figures = (1, trade.quantity, trade.quantity * price, at_first is not None, lost)
        return cls(*figures, adjusted=price != trade.price, recovered=(at_first or 0) - lost)

    @property
    def loss(self) -> int | None:
        return Cost(self.trades, self.premium, self.priced, self.given_away).loss

    def add(self, other: "Sum") -> None:
        self.trades += other.trades
        self.contracts += other.contracts
        self.premium += other.premium
        self.priced += other.priced
        self.given_away += other.given_away
        self.adjusted += other.adjusted
        self.busted += other.busted
        self.recovered += other.recovered


@dataclass
class Trading:
    whole: bool  # False if retention has taken some of it
    latest: int = 0  # the time of the last trade
    ruled: int = 0  # the time of the last bust or adjustment of any of them
    total: Sum = field(default_factory=Sum)
    by_side: defaultdict[Side, Sum] = field(default_factory=lambda: defaultdict(Sum))
    by_series: defaultdict[tuple[str, Side], Sum] = field(default_factory=lambda: defaultdict(Sum))
    by_counterparty: defaultdict[str, Sum] = field(default_factory=lambda: defaultdict(Sum))
    fills: list[Fill] = field(default_factory=list)


class Activity(NamedTuple):
    """For a chart: a figure for each step of time."""

    start: int
    step: int
    premium: list[int]
    accepted: list[int]  # orders and quote messages
    rejected: list[int]


class EventHistory:
    """The journal's events, by time."""

    def __init__(self, journal: Journal, last_seq: int, rulings: Iterable[int] = ()) -> None:
        """`rulings` has the `seq` of each bust, adjustment and review that is to count, oldest first."""
        self._journal = journal
        self._last_seq = last_seq
        self._rulings = rulings

    def trading(self, party: Party, start: int, end: int, near: int) -> Trading:
        """A party's trading in a period. `near` is an event at or after `start`.

        It picks the right stretch of the journal if the clock was put back, and so showed a time twice.
        """
        first_kept = next(self._journal.batches_after(0), None)
        trading = Trading(whole=bool(first_kept and (first_kept[0].seq == 1 or first_kept[0].time <= start)))
        sums: defaultdict[tuple[str, Side, str], Sum] = defaultdict(Sum)
        for event in self._between(start, end, near):
            if type(event) is not events.Traded:
                continue
            price, ruled = self._new_prices.get(event.seq, (event.price, 0))
            for order, other in party.sides_of(event):
                trading.latest, trading.ruled = event.time, max(trading.ruled, ruled)
                part = trading.total if price == BUSTED else sums[order.series, order.side, other.efid]
                part.add(Sum.of(event, order.side, price))
                if len(trading.fills) < FILLS_LISTED:
                    terms = (read_series(order.series).title, order.side, event.quantity, price, event.price)
                    trading.fills.append(Fill(event.time, order.client, order.id, *terms, other.efid))
        for (series, side, efid), part in sums.items():
            by_series = trading.by_series[read_series(series).title, side]
            for each in (trading.total, trading.by_side[side], by_series, trading.by_counterparty[efid]):
                each.add(part)
        return trading

    def accepted(self, party: Party, start: int, end: int, near: int) -> list[events.Accepted]:
        return [
            event
            for event in self._between(start, end, near)
            if type(event) is events.Accepted and party.owns(event.order, event.time)
        ]

    def activity(self, party: Party, clients: set[str], shown: range, priced: range, near: int) -> Activity:
        """Trades count only at the times `priced`. Of rejects and quote messages, those of `clients`."""
        start, end = shown.start, shown.stop
        step = -(-(end - start + 1) // (MOST_STEPS * SECOND)) * SECOND
        start -= start % SECOND
        premium, accepted, rejected = ([0] * ((end - start) // step + 1) for _ in range(3))
        for event in self._between(start, end, near):
            at = (event.time - start) // step
            if type(event) is events.Traded and event.time in priced:
                premium[at] += event.quantity * event.price * len(party.sides_of(event))
            elif type(event) is events.Accepted:
                accepted[at] += party.owns(event.order, event.time)
            elif type(event) is events.Rejected and event.request == "order":
                rejected[at] += event.client in clients
            elif type(event) is events.Quoted and event.client in clients:
                (rejected if event.refusals and not event.accepted else accepted)[at] += 1
            elif type(event) is events.Requoted and event.client in clients:
                accepted[at] += event.messages
        return Activity(start, step, premium, accepted, rejected)

    @cached_property
    def _new_prices(self) -> dict[int, tuple[int, int]]:
        """By the `seq` of each trade that has been broken: its price now, and when it got it."""
        prices: dict[int, tuple[int, int]] = {}
        for seq in self._rulings:
            time = 0
            for event in self._journal.events_of_kinds(seq, (events.Proposed, events.Ruled)):
                if isinstance(event, events.Proposed):
                    prices |= {each.trade.seq: (each.price or BUSTED, time) for each in event.breaks}
                    if event.is_first:
                        break
                elif event:
                    time = event.time
        return prices

    def _between(self, start: int, end: int, near: int) -> Iterator[events.Event]:
        for batch in self._journal.batches_after(self._seq_before(start, near)):
            for event in batch:
                if event.time > end or event.seq > self._last_seq:
                    return
                if event.time >= start:
                    yield event

    def _seq_before(self, time: int, near: int) -> int:
        """Time has no index. So this strides back from `near`, doubling, and then halves the last stride."""

        def is_earlier(seq: int) -> bool:
            sql = "SELECT time FROM batches WHERE last_seq <= ? ORDER BY last_seq DESC LIMIT 1"
            return (self._journal.value(sql, seq) or -1) < time

        low, high, stride = near, near, 1
        while not is_earlier(low):
            low, high, stride = low - stride, low, stride * 2
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if is_earlier(middle) else (low, middle)
        return low
