"""What `errors` and `review` share: choosing the trades, and judging each as the options say."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.answers.trading import ErrorRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.rulings import held_trades
from mock_exchange.control.tables.turns import Work, release
from mock_exchange.control.verbs.incidents import find_incident
from mock_exchange.control.verbs.market import typed_price, typed_series
from mock_exchange.engine.events import Traded
from mock_exchange.engine.market import error_rule
from mock_exchange.engine.market.error_rule import Finding
from mock_exchange.engine.records.incidents import Episode
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import read_series
from mock_exchange.journal.trades import HeldTrade

MOST_LISTED = 100_000


class Options(Protocol):
    @property
    def incident(self) -> int | None: ...
    @property
    def client(self) -> str | None: ...
    @property
    def series(self) -> str | None: ...
    @property
    def since(self) -> str | None: ...
    @property
    def catastrophic(self) -> bool: ...
    @property
    def theoretical(self) -> str | None: ...


class Selection(NamedTuple):
    """Which trades are to be judged."""

    key: object  # equal for two requests that select the same
    is_before: Callable[[Traded], bool]  # the trade is too early, so the search can stop
    wants: Callable[[Traded], bool]

    def back_to(self, session: OperatorSession, oldest: int) -> Iterator[HeldTrade | None]:
        """The selected trades, newest first, down to the number `oldest`.

        Yields None for each step between.
        """
        for held in held_trades(session.source) if oldest <= session.source.state.trades else ():
            if held and self.is_before(held.trade):
                return
            yield held if held and self.wants(held.trade) else None
            if held and held.number <= oldest:
                return


def select(options: Options, session: OperatorSession) -> Selection:
    now = session.source.now
    client = session.account(options.client).client.id if options.client is not None else None
    series = typed_series(session, options.series).symbol if options.series is not None else None
    efids = set(session.efids()) if session.identity.role == "firm" else None
    since, _ = read_period(options.since, None, now)
    episodes = None if options.incident is None else find_incident(session, options.incident).leading
    if episodes:
        since = max(since, min(each.counts_from for each in episodes))
    elif options.since is None:
        since = error_rule.oldest_in_time(now)

    by_client: defaultdict[str | None, list[Episode]] = defaultdict(list)
    for episode in episodes or ():
        by_client[episode.client].append(episode)

    def is_the_incidents(order: Order, time: int) -> bool:
        candidates = (*by_client.get(order.client, ()), *by_client.get(None, ()))
        return any(each.covers(order.client, order.efid, time) for each in candidates)

    def wants(trade: Traded) -> bool:
        if episodes and not any(is_the_incidents(order, trade.time) for order in trade.orders):
            return False
        return series in (None, trade.resting.series) and any(
            client in (None, order.client) and (efids is None or order.efid in efids)
            for order in trade.orders
        )

    spans = [(each.id, each.counts_from, each.ended) for each in episodes or ()]
    return Selection((client, series, since, efids, spans), lambda trade: trade.time < since, wants)


@dataclass
class Found:
    """One operator's table of errors, kept from one request to the next."""

    asked: object
    up_to: int = 0  # the number of the latest trade that has been looked at
    trades: list[HeldTrade] = field(default_factory=list)  # oldest first
    rows: dict[str, ErrorRow] = field(default_factory=dict)  # of those that are not busted
    _judged: int = 0  # how many of `trades` have been judged
    _judged_by: object = None  # everything else that the rows depend on

    def catch_up(self, session: OperatorSession, selection: Selection) -> Work[None]:
        latest, new = session.source.state.trades, []
        for held in selection.back_to(session, self.up_to + 1):
            if held:
                new.append(held)
                if len(new) + len(self.trades) > MOST_LISTED:
                    yield from release(new)
                    raise Refused(
                        f"that is more than {MOST_LISTED:,} trades; narrow it with --client, --series or "
                        "--since, or preview them all with `review --dry-run`"
                    )
            yield
        self.trades += reversed(new)
        self.up_to = latest

    def close(self) -> Work[None]:
        yield from release(self.trades)
        while self.rows:
            self.rows.popitem()
            yield

    def judge(self, options: Options, session: OperatorSession) -> Work[None]:
        breaks, now = session.source.state.breaks, session.source.now
        judge = yield from judge_for(options, session, lambda: self.trades)
        desks_price = options.theoretical and (options.theoretical, len(self.trades))
        judged_by = (options.catastrophic, desks_price, breaks.rulings, error_rule.oldest_in_time(now))
        if judged_by != self._judged_by:
            self._judged_by, self._judged = judged_by, 0
        visible = set(session.efids()) if session.identity.role == "firm" else None
        for held in self.trades[self._judged :]:
            if price := breaks.price_of(held.number, held.trade.price):
                self.rows[str(held.number)] = _row(held, judge(held), price, visible)
            else:
                self.rows.pop(str(held.number), None)
            self._judged += 1
            yield


def theoretical_of(options: Options) -> int | None:
    return typed_price(options.theoretical) if options.theoretical else None  # a dialog leaves it ""


def judge_for(
    options: Options, session: OperatorSession, trades: Callable[[], Iterable[HeldTrade | None]]
) -> Work[Callable[[HeldTrade], Finding]]:
    state, theoretical = session.source.state, theoretical_of(options)
    is_priced_by_desk = (yield from _priced_by_desk(trades())) if theoretical else None
    oldest = error_rule.oldest_in_time(session.source.now)

    def judge(held: HeldTrade) -> Finding:
        trade = held.trade
        given = theoretical if is_priced_by_desk and is_priced_by_desk(trade) else None
        finding = error_rule.judge(trade, catastrophic=options.catastrophic, theoretical=given)
        if held.number in state.breaks.prices:
            why = f"It traded at {dollars(trade.price)}, and the Trade Desk has ruled on it already."
        elif finding.verdict != "stands" and trade.time < oldest:
            why = "The time for a review has passed, so only the parties can agree on a bust or a price."
        else:
            return finding
        return Finding("stands", why, finding.theoretical)

    return judge


def _priced_by_desk(trades: Iterable[HeldTrade | None]) -> Work[Callable[[Traded], bool]]:
    """Which trades `--theoretical` applies to. Among several series, only those with no valid market."""
    every, lacking = set(), set()
    for held in trades:
        if held:
            every.add(series := held.trade.resting.series)
            if not error_rule.has_valid_market(held.trade):
                lacking.add(series)
        yield
    if len(every) <= 1:
        return lambda trade: True
    if len(lacking) != 1:
        example = read_series(min(lacking or every)).title
        raise Refused(
            f"--theoretical is the price of one series, and these trades are in {len(every):,}; "
            f"choose one, as in --series '{example}'"
        )
    return lambda trade: trade.resting.series in lacking and not error_rule.has_valid_market(trade)


def _row(held: HeldTrade, finding: Finding, price: int, visible: set[str] | None) -> ErrorRow:
    trade, in_error = held.trade, finding.in_error
    buy, sell = (
        order if visible is None or order.efid in visible else None for order in (trade.buy, trade.sell)
    )
    is_open = finding.verdict != "stands"
    return ErrorRow(
        key=str(held.number),
        trade=held.number,
        time=to_datetime(trade.time),
        series=trade.resting.series,
        quantity=trade.quantity,
        price=dollars(price),
        bid=_dollars(trade.bid),
        ask=_dollars(trade.ask),
        theoretical=_dollars(finding.theoretical),
        verdict=finding.verdict,
        new_price=_dollars(finding.new_price),
        reason=finding.reason,
        in_error=in_error.side if in_error else None,
        buyer=buy.efid if buy else None,
        seller=sell.efid if sell else None,
        buying_client=buy.client if buy else None,
        selling_client=sell.client if sell else None,
        file_by=to_datetime(finding.file_by) if is_open and finding.file_by else None,
        review_by=to_datetime(error_rule.last_deadline(trade.time)) if is_open else None,
    )


def _dollars(cents: int | None) -> str | None:
    return dollars(cents) if cents else None
