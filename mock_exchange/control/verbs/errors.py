"""Judging trades by the Obvious and Catastrophic Error rule, and applying its verdicts."""

from collections.abc import Iterator
from typing import Annotated, Self

from msgspec.structs import replace

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.basics.units import LARGEST, to_datetime
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.trading import ErrorRow, VerdictCounts
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.rulings import Ruling
from mock_exchange.control.tables.symbol_words import title
from mock_exchange.control.tables.table import RowTable, same
from mock_exchange.control.tables.turns import Work, in_turns, slices
from mock_exchange.control.verb import Argument, OnlyClient, Since, Verb
from mock_exchange.control.verbs.breaks import OnTrades, read_numbers, standing
from mock_exchange.control.verbs.judging import Found, judge_for, select, theoretical_of
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.events import Grounds, Ruled
from mock_exchange.engine.market.breaks import BUSTED
from mock_exchange.journal.trades import HeldTrade

OfIncident = Annotated[int | None, Argument("only this incident's trades", "ID")]
OnlySeries = Annotated[str | None, Argument("only in this series", "SERIES")]
Catastrophic = Annotated[bool, Argument("use the rule's larger thresholds, for catastrophic errors")]
Theoretical = Annotated[
    str | None, Argument("judge one series by this price, in place of the market's", "PRICE")
]


class Errors(TableVerb[ErrorRow], kw_only=True, frozen=True):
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
        theoretical_of(self)

    async def gather(self, session: OperatorSession) -> RowTable[ErrorRow]:
        return RowTable(
            ErrorRow,
            await self.rows(session),
            same,
            trouble=lambda row: row.verdict != "stands",
            also=lambda row: title(row.series),
            ordered_by="trade",
        )

    async def rows(self, session: OperatorSession) -> dict[str, ErrorRow]:
        """A console asks again and again, so only the trades since it last asked are read and judged."""
        state, selection = session.source.state, select(self, session)
        asked = (selection.key, id(state), session.identity)
        found = session.remembered.get(self.name)
        if not (isinstance(found, Found) and found.asked == asked and found.up_to <= state.trades):
            if found:
                await in_turns(found.close())
            found = session.remembered[self.name] = Found(asked)
        await in_turns(found.catch_up(session, selection))
        await in_turns(found.judge(self, session))
        return found.rows


class Verdicts(Verb[VerdictCounts], kw_only=True, frozen=True):
    """How many trades of a table have each verdict, for the head of a console's table."""

    name = "verdicts"
    reply = VerdictCounts
    listed = False
    may_take_long = True

    of: Errors

    async def answer(self, session: OperatorSession) -> VerdictCounts:
        counts = VerdictCounts(to_datetime(session.source.now))
        async for part in slices(list((await self.of.rows(session)).values())):
            for row in part:
                counts.stand += row.verdict == "stands"
                counts.adjust += row.verdict == "adjust"
                counts.bust += row.verdict == "bust"
                counts.no_market += row.theoretical is None
                if row.file_by and (counts.file_by is None or row.file_by < counts.file_by):
                    counts.file_by, counts.review_by = row.file_by, row.review_by
        return counts


class Review(OnTrades, kw_only=True, frozen=True):
    """Apply the verdicts that `errors` lists: adjust or bust every trade in error, in one step."""

    name = "review"

    incident: OfIncident = None
    client: OnlyClient = None
    series: OnlySeries = None
    since: Since = None
    catastrophic: Catastrophic = False
    theoretical: Theoretical = None
    trades: Annotated[str | None, Argument("only these trades, such as 7,12-20", "TRADE", flag="trade")] = (
        None
    )
    up_to: int = LARGEST  # the latest trade that its preview would have changed

    def check(self) -> None:
        theoretical_of(self)
        if self.trades is not None:
            read_numbers(self.trades)

    def limited_to(self, preview: Outcome) -> Self:
        return replace(self, up_to=max(preview.trades, default=0))

    async def gather(self, session: OperatorSession, ruling: Ruling) -> tuple[Ruled, Outcome]:
        state, selection = session.source.state, select(self, session)
        chosen = await in_turns(standing(state, read_numbers(self.trades))) if self.trades else None
        grounds: Grounds = "catastrophic-error" if self.catastrophic else "obvious-error"

        def trades() -> Iterator[HeldTrade | None]:
            for held in selection.back_to(session, min(chosen) if chosen else 1):
                yield held if held and (chosen is None or held.number in chosen) else None

        judge = await in_turns(judge_for(self, session, trades))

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
