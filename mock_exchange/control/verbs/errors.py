"""Judging trades by the Obvious and Catastrophic Error rule, and applying its verdicts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple, Self

from msgspec.structs import replace

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import LARGEST, dollars, to_datetime
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.rulings import Ruling, held_trades
from mock_exchange.control.tables.symbol_words import title
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.tables.turns import Work, in_turns
from mock_exchange.control.trading_views import ErrorRow
from mock_exchange.control.verb import Argument, OnlyClient, Since
from mock_exchange.control.verbs.breaks import OnTrades, read_numbers, standing
from mock_exchange.control.verbs.listings import Listed
from mock_exchange.control.verbs.market import typed_price, typed_series
from mock_exchange.control.views import Outcome, Page
from mock_exchange.engine.events import Grounds, Ruled, Traded
from mock_exchange.engine.market import error_rule
from mock_exchange.engine.market.breaks import BUSTED
from mock_exchange.engine.market.error_rule import Finding
from mock_exchange.engine.records.terms import read_series
from mock_exchange.journal.trades import HeldTrade

MOST_LISTED = 100_000

OfIncident = Annotated[int | None, Argument("only this incident's trades", "ID")]
OnlySeries = Annotated[str | None, Argument("only in this series", "SERIES")]
Catastrophic = Annotated[bool, Argument("judge by the larger amounts of a catastrophic error")]
Theoretical = Annotated[str | None, Argument("the Trade Desk's theoretical price for one series", "PRICE")]


class Errors(Listed[ErrorRow], kw_only=True, frozen=True):
    """Judge trades by the obvious-error rule: each one's theoretical price, verdict and new price."""

    name = "errors"
    reply = Page[ErrorRow]

    incident: OfIncident = None
    client: OnlyClient = None
    series: OnlySeries = None
    since: Since = None
    catastrophic: Catastrophic = False
    theoretical: Theoretical = None

    def check(self) -> None:
        _theoretical(self)

    async def gather(self, session: OperatorSession) -> RowTable[ErrorRow]:
        """A console asks again and again, so only the trades since it last asked are read."""
        state, selection = session.source.state, _selection(self, session)
        asked = (selection.key, id(state), session.identity)
        found = session.remembered.get(self.name)
        if not (isinstance(found, _Found) and found.asked == asked and found.up_to <= state.trades):
            found = session.remembered[self.name] = _Found(asked)
        await in_turns(found.catch_up(session, selection))
        judge = await in_turns(_judge(self, session, lambda: iter(found.trades.values())))
        visible = set(session.efids()) if session.identity.role == "firm" else None
        return RowTable(
            ErrorRow,
            found.trades,
            lambda held: _row(
                held, judge(held), state.breaks.price_of(held.number, held.trade.price), visible
            ),
            trouble=lambda row: row.verdict != "stands",
            also=lambda row: title(row.series),
            ordered_by="trade",
        )


class Review(OnTrades, kw_only=True, frozen=True):
    """Adjust or bust, in one step, every trade that `errors` says should be."""

    name = "review"

    incident: OfIncident = None
    client: OnlyClient = None
    series: OnlySeries = None
    since: Since = None
    catastrophic: Catastrophic = False
    theoretical: Theoretical = None
    trades: Annotated[str | None, Argument("only these, such as 7,12-20", "TRADE", flag="trade")] = None
    up_to: int = LARGEST  # the latest trade that its preview would have changed

    def check(self) -> None:
        _theoretical(self)
        if self.trades is not None:
            read_numbers(self.trades)

    def limited_to(self, preview: Outcome) -> Self:
        return replace(self, up_to=max(preview.trades, default=0))

    async def gather(self, session: OperatorSession, ruling: Ruling) -> tuple[Ruled, Outcome]:
        state, selection = session.source.state, _selection(self, session)
        chosen = await in_turns(standing(state, read_numbers(self.trades))) if self.trades else None
        grounds: Grounds = "catastrophic-error" if self.catastrophic else "obvious-error"

        def trades() -> Iterator[HeldTrade | None]:
            for held in selection.back_to(session, min(chosen) if chosen else 1):
                yield held if held and (chosen is None or held.number in chosen) else None

        judge = await in_turns(_judge(self, session, trades))

        def deciding() -> Work[tuple[int, int]]:
            stood = later = 0
            for held in trades():
                if held and state.breaks.prices.get(held.number) != BUSTED:
                    finding = judge(held)
                    if finding.verdict == "stands":
                        stood += 1
                    elif held.number <= self.up_to:
                        ruling.add(held, finding.new_price, grounds)
                    else:
                        later += 1
                yield
            return stood, later

        stood, later = await in_turns(deciding())
        if chosen and (outside := len(chosen) - len(ruling.numbers) - stood - later):
            raise Refused(f"{counted(outside, 'trade')} of those named are too old, or outside this review")
        rest = f"{stood:,} {'stands' if stood == 1 else 'stand'}."
        rest += f" It leaves out {counted(later, 'error')} made since the preview." * bool(later)
        adjusted = counted(ruling.adjusted, "trade")
        will, did = f"adjusts {adjusted} and busts", f"Adjusted {adjusted} and busted"
        ruled = Ruled(session.actor(self.reason), "review", stood=stood, incident=self.incident)
        return ruled, self.outcome(will, did, f"{ruling.busted:,}; {rest}")


class _Selection(NamedTuple):
    """Which trades are to be judged."""

    key: object  # equal for two requests that select the same
    is_before: Callable[[Traded], bool]  # so that no earlier trade is wanted either
    wants: Callable[[Traded], bool]

    def back_to(self, session: OperatorSession, oldest: int) -> Iterator[HeldTrade | None]:
        """Newest first, down to this number. None is a step of the search."""
        for held in held_trades(session.source) if oldest <= session.source.state.trades else ():
            if held and self.is_before(held.trade):
                return
            yield held if held and self.wants(held.trade) else None
            if held and held.number <= oldest:
                return


def _selection(verb: Errors | Review, session: OperatorSession) -> _Selection:
    now = session.source.now
    client = session.account(verb.client).client.id if verb.client is not None else None
    series = typed_series(session, verb.series).symbol if verb.series is not None else None
    efids = set(session.efids()) if session.identity.role == "firm" else None
    since, _ = read_period(verb.since, None, now)
    if verb.incident is not None:
        raise Refused(f"there is no incident {verb.incident}")
    if verb.since is None:
        since = error_rule.oldest_in_time(now)

    def wants(trade: Traded) -> bool:
        return series in (None, trade.resting.series) and any(
            client in (None, order.client) and (efids is None or order.efid in efids)
            for order in trade.orders
        )

    return _Selection((client, series, since, efids), lambda trade: trade.time < since, wants)


@dataclass
class _Found:
    asked: object
    up_to: int = 0  # the number of the latest trade that has been looked at
    trades: dict[str, HeldTrade] = field(default_factory=dict)  # oldest first, without those that are busted

    def catch_up(self, session: OperatorSession, selection: _Selection) -> Work[None]:
        breaks, latest, new = session.source.state.breaks, session.source.state.trades, []
        for held in selection.back_to(session, self.up_to + 1):
            if held and held.number <= latest and breaks.prices.get(held.number) != BUSTED:
                new.append(held)
                if len(new) + len(self.trades) > MOST_LISTED:
                    raise Refused(
                        f"that is more than {MOST_LISTED:,} trades; narrow it with --client, --series or "
                        "--since, or preview them all with `review --dry-run`"
                    )
            yield
        for held in reversed(new):
            self.trades[str(held.number)] = held
            yield
        self.up_to = latest
        for key in list(self.trades) if breaks.prices else ():
            if breaks.prices.get(self.trades[key].number) == BUSTED:
                del self.trades[key]
            yield


def _theoretical(verb: Errors | Review) -> int | None:
    return None if verb.theoretical is None else typed_price(verb.theoretical)


def _judge(
    verb: Errors | Review, session: OperatorSession, trades: Callable[[], Iterable[HeldTrade | None]]
) -> Work[Callable[[HeldTrade], Finding]]:
    state, theoretical = session.source.state, _theoretical(verb)
    is_priced_by_desk = (yield from _priced_by_desk(trades())) if theoretical else None
    oldest = error_rule.oldest_in_time(session.source.now)

    def judge(held: HeldTrade) -> Finding:
        trade = held.trade
        given = theoretical if is_priced_by_desk and is_priced_by_desk(trade) else None
        finding = error_rule.judge(trade, catastrophic=verb.catastrophic, theoretical=given)
        if held.number in state.breaks.prices:
            why = f"It traded at {dollars(trade.price)}, and the Trade Desk has ruled on it already."
        elif finding.verdict != "stands" and trade.time < oldest:
            why = "The time for a review has passed, so only the parties can agree on a bust or a price."
        else:
            return finding
        return Finding("stands", why, finding.theoretical)

    return judge


def _priced_by_desk(trades: Iterable[HeldTrade | None]) -> Work[Callable[[Traded], bool]]:
    """A theoretical price is one series'. Among several, it is for the trades that had no valid market."""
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
        price=dollars(price or trade.price),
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
