"""What a report says. Without `--full`, every list is cut to its most telling rows, to fit one page."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from typing import TypeVar

from console.output.report import telling
from console.output.report.document import Block, Chart, Document, Item, Section, Table, Timeline, local
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted, excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.journal.audit import Details, Entry
from mock_exchange.journal.reporting.findings import Findings
from mock_exchange.journal.reporting.stories import Story
from mock_exchange.journal.reporting.trading import Fill, Sum, Trading

SERIES_ON_A_PAGE = 4
COUNTERPARTIES_ON_A_PAGE = 3
ACTIONS_ON_A_PAGE = 6
NOTES_ON_A_PAGE = 3
LONGEST_TEXT = 160
NO_MARKET = "no market"

T = TypeVar("T")


def compose(findings: Findings) -> Document:
    return _Writer(findings).document()


class _Writer:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._lead = findings.lead
        self._full = findings.query.full
        self._is_one_day = local(findings.start).date() == local(findings.end).date()
        self._whose = telling.who(self._lead) or findings.firm or "The venue"
        # A firm is never told whom it traded with, and a report on one client or EFID may be sent to it.
        self._names_counterparties = not (findings.firm or findings.query.client or findings.query.efid)

    def document(self) -> Document:
        findings, lead = self._findings, self._lead
        trading = lead.trading
        assert trading is not None
        steps = [] if findings.is_quiet else telling.steps(lead)
        sections: dict[str, list[Block]] = {
            "What happened": list(self._what_happened()),
            "The incident": list(self._record()),
            "How long it took": [self._timing(steps)] if len(steps) > 1 else [],
            "The trades": list(self._trades(trading)),
            "Other incidents": list(self._stories(findings.others)),
            "Who did what": list(self._actions()),
            "Each trade": list(self._fills(trading)) if self._full else [],
            "Timeline": [Timeline([_item(*each) for each in findings.timeline])] if findings.timeline else [],
        }
        return Document(
            f"Incident report: {'no incident' if findings.is_quiet else telling.headline(lead)}",
            self._scope(),
            list(_key_figures(lead)),
            Chart(self._whose, findings.activity, [(step.time, step.name) for step in steps]),
            [Section(heading, blocks) for heading, blocks in sections.items() if blocks],
        )

    def _scope(self) -> str:
        findings, query = self._findings, self._findings.query
        start, end = local(min(findings.start, findings.end)), local(findings.end)
        covers = [
            query.incident is not None and f"incident {query.incident}",
            query.alert is not None and f"alert {query.alert}",
            query.event is not None and f"event {query.event}",
            query.client,
            query.efid and f"EFID {query.efid}",
            findings.firm,
        ]
        return (
            f"Covers {', '.join(each for each in covers if each) or 'the whole venue'},"
            f" from {start:%Y-%m-%d %H:%M:%S} to {end:{'' if self._is_one_day else '%Y-%m-%d '}%H:%M:%S}"
            f" {end:{'%Z (UTC%z)' if end.utcoffset() else 'UTC'}}."
        )

    def _what_happened(self) -> Iterator[Block]:
        if self._findings.is_quiet:
            yield "No runaway, lost link, trip, halt, kill or block is on record."
        else:
            yield telling.summary(self._lead, self._time, self._cut)

    def _record(self) -> Iterator[Block]:
        incident, members = self._lead.incident, self._findings.members
        if incident is None:
            return
        if incident.closed is None:
            yield f"Incident {incident.id} is {incident.state}, and {incident.owner or 'nobody'} has it."
        else:
            by = f"by {incident.closed_by}" if incident.closed_by else "by itself"
            cause = f" The cause: {incident.cause}" if incident.cause else ""
            yield f"Incident {incident.id} was closed {by} at {self._time(incident.closed)}.{cause}"
        everything = self._full or self._findings.query.incident is not None
        notes = incident.notes if everything else incident.notes[-NOTES_ON_A_PAGE:]
        if notes:
            yield Table(
                ("time", "by", "note"), [(self._time(each.time), each.by.name, each.text) for each in notes]
            )
        if len(notes) < len(incident.notes):
            yield f"--incident {incident.id} has {counted(len(incident.notes) - len(notes), 'earlier note')}."
        if members:
            yield "These had the same cause:"
            yield from self._stories(members)

    def _timing(self, steps: list[telling.Step]) -> Table:
        first = steps[0].time
        rows = [
            (
                step.name,
                self._time(step.time),
                telling.span(step.time - first) if at else "",
                self._cut(step.text),
            )
            for at, step in enumerate(steps)
        ]
        return Table(("step", "time", "after", "what"), rows, range(2, 3))

    def _trades(self, trading: Trading) -> Iterator[Block]:
        lead, total = self._lead, trading.total
        period = f"from {self._time(lead.start)} to {self._time(lead.end)}"
        if not trading.whole:
            yield f"The journal no longer holds all of the trades {period}, so these figures may be too low."
        if not total.trades:
            if trading.whole:
                traded = "made no trade that still stands" if total.busted else "traded nothing"
                yield f"{self._whose} {traded} {period}."
            return
        words = f"{self._whose} traded {money(total.premium)} of premium (price × contracts × 100) {period}"
        if any(lead.party):
            paid, received = (trading.by_side[side].premium for side in ("buy", "sell"))
            words += f": it paid {money(paid)} and received {money(received)}"
        words += "."
        if any(lead.party) and self._names_counterparties:
            top, rest = self._top(_by_premium(trading.by_counterparty), COUNTERPARTIES_ON_A_PAGE)
            named = ", ".join(f"{efid} {money(each.premium)}" for efid, each in top)
            words += f" Counterparties: {named}{f' and {len(rest):,} more' if rest else ''}."
        yield words
        top_series, others = self._top(_by_premium(trading.by_series), SERIES_ON_A_PAGE)
        rows = [(series, telling.PAST[side], *_figures(each)) for (series, side), each in top_series]
        if others:
            sums = zip(*(astuple(each) for _, each in others), strict=True)
            rows.append((f"{len(others):,} more", "", *_figures(Sum(*map(sum, sums)), average=False)))
        headings = ("series", "side", "trades", "contracts", "average", "premium", "loss")
        yield Table(headings, rows, range(2, 7), ("total", "", *_figures(total, average=False)))

    def _stories(self, others: list[Story]) -> Iterator[Block]:
        rows = [
            (
                self._time(each.entry.time),
                telling.headline(each),
                *(telling.span(taken) if taken is not None else "" for taken in telling.delays(each)),
                *_cost(each),
                str(each.entry.seq),
            )
            for each in others
            if each.trading
        ]
        if rows:
            headings = (
                "time",
                "what",
                "to notice",
                "to stop",
                "loss",
                "trades",
                "contracts",
                "turnover",
                "event",
            )
            yield Table(headings, rows, range(2, 9))
            more = f"--full has {len(others) - len(rows):,} more. " if len(others) > len(rows) else ""
            yield f"{more}One trade can count in two incidents. For any one of them, use --event."

    def _actions(self) -> Iterator[Block]:
        """One command can leave many entries, as `ack all` does. On a page they share a row."""
        lead, efids = self._lead.entry, set(self._lead.entry.efids)

        def distance(entry: Entry) -> tuple[bool, bool, int]:
            return (
                efids.isdisjoint(entry.efids),
                entry.client not in (None, lead.client),
                abs(entry.time - lead.time),
            )

        def command(entry: Entry) -> object:
            return entry.seq if self._full else (entry.time, entry.operator, entry.kind, entry.reason)

        commands = [
            sorted(each, key=distance) for _, each in itertools.groupby(self._findings.actions, command)
        ]
        shown, rest = self._top(sorted(commands, key=lambda each: distance(each[0])), ACTIONS_ON_A_PAGE)
        rows = []
        for first, *alike in sorted(shown, key=lambda each: each[0].seq):
            deed = self._cut(telling.deed(first)) + (f" (and {len(alike):,} more at once)" if alike else "")
            rows.append((self._time(first.time), first.operator or "", deed, self._cut(first.reason or "")))
        yield Table(("time", "operator", "action", "reason"), rows) if rows else "No operator acted."
        if rest:
            yield f"--full has {counted(sum(map(len, rest)), 'more action')}."

    def _fills(self, trading: Trading) -> Iterator[Block]:
        columns = 9 if self._names_counterparties else 8
        headings = (
            "time",
            "client",
            "order",
            "series",
            "side",
            "contracts",
            "price",
            "premium",
            "counterparty",
        )
        rows = [
            (
                *(self._time(fill.time), fill.client, fill.order, fill.series, telling.PAST[fill.side]),
                *(
                    f"{fill.contracts:,}",
                    _price(fill),
                    money(fill.contracts * fill.price),
                    fill.counterparty,
                ),
            )[:columns]
            for fill in trading.fills
        ]
        if rows:
            yield Table(headings[:columns], rows, range(5, 8))
        if len(rows) < (made := trading.total.trades + trading.total.busted):
            yield f"These are the first {len(rows):,} of {made:,}. The sums count them all."

    def _top(self, ranked: Sequence[T], most: int) -> tuple[Sequence[T], Sequence[T]]:
        """Split into the rows to show and the rest.

        A single extra row is shown, as "1 more" takes a line too.
        """
        return (ranked, ()) if self._full or len(ranked) <= most + 1 else (ranked[:most], ranked[most:])

    def _time(self, time: int) -> str:
        return _stamp(time)[11 if self._is_one_day else 0 :]

    def _cut(self, text: str) -> str:
        return text if self._full else excerpt(text, LONGEST_TEXT)


def _key_figures(lead: Story) -> Iterator[tuple[str, str]]:
    loss, trades, contracts, premium = _cost(lead)
    if any(lead.party):  # the venue as a whole neither gains nor loses
        yield loss, "to judge a loss by" if loss == NO_MARKET else "lost against the market"
        if (total := telling.cost(lead)) and total.recovered >= 1:
            yield money(total.recovered), "more was recovered"
    yield premium, "turnover, in premium"
    yield contracts, f"contracts, in {trades} trade{'' if trades == '1' else 's'}"
    for taken, caption in zip(telling.delays(lead), ("to notice", "to stop"), strict=True):
        if taken is not None:
            yield telling.span(taken), caption


def _cost(story: Story) -> tuple[str, str, str, str]:
    total = telling.cost(story)
    if total is None:
        return "?", "?", "?", "not kept"
    return _loss(total), f"{total.trades:,}", f"{total.contracts:,}", money(total.premium)


def _loss(total: Sum) -> str:
    return NO_MARKET if total.loss is None else money(total.loss)


def _price(fill: Fill) -> str:
    now = dollars(fill.price) if fill.price else "busted"
    return now if fill.price == fill.traded_at else f"{now}, was {dollars(fill.traded_at)}"


def _by_premium(sums: dict[T, Sum]) -> list[tuple[T, Sum]]:
    return sorted(sums.items(), key=lambda each: -each[1].premium)


def _figures(each: Sum, *, average: bool = True) -> tuple[str, ...]:
    price = dollars(round(each.premium / each.contracts)) if average else ""
    return f"{each.trades:,}", f"{each.contracts:,}", price, money(each.premium), _loss(each)


def _item(entry: Entry, details: Details) -> Item:
    parts = [Item(_stamp(time)[11:], "", text) for time, text in details.timeline]
    parts += [Item("", "", line) for line in details.lines]
    why = f" (reason: {entry.reason})" if entry.reason else ""
    return Item(_stamp(entry.time), entry.client or "", entry.text + why, parts)


def _stamp(time: int) -> str:
    return f"{local(time):%Y-%m-%d %H:%M:%S.%f}"[:-3]
