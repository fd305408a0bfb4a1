"""Reviewing trades: each against the market just before it, with the rule's verdict and the time left."""

from typing import Any

from msgspec.structs import replace
from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Line, Span, joined, spread, squeezed, width_of, wrap
from console.tui.views.view import View
from console.tui.widgets.bar import Bar
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.answers.trading import ErrorRow, VerdictCounts

_VERDICTS = {
    "adjust": Span("▲ adjust", "late bold"),
    "bust": Span("✖ bust", "logged_off bold"),
    "stands": Span("· stands", "muted"),
}
_HURRY_SECONDS = 300


def _party(row: ErrorRow, side: str) -> Span:
    """The side that is in error is marked."""
    name = (row.buyer if side == "buy" else row.seller) or "····"
    return Span(f"▲ {name}", "bold") if row.in_error == side else Span(f"  {name}", "muted")


def _price(price: str | None, tone: str = "") -> Span:
    return Span(price, tone) if price else Span("-", "muted")


COLUMNS: list[Column[ErrorRow]] = [
    Column("#", "trade", lambda row: Span(str(row.trade), "muted"), right=True),
    Column("TIME", "time", lambda row: Span(formats.clock(row.time), "muted"), drop=4),
    Column("SERIES", "series", lambda row: formats.series(row.series)),
    Column("SIZE", "quantity", lambda row: f"{row.quantity:,}", right=True, largest_first=True),
    Column("  BUYER", "buyer", lambda row: _party(row, "buy"), drop=2),
    Column("  SELLER", "seller", lambda row: _party(row, "sell"), drop=2),
    Column("BID", "bid", lambda row: _price(row.bid, "muted"), right=True, drop=3),
    Column("ASK", "ask", lambda row: _price(row.ask, "muted"), right=True, drop=3),
    Column("PRICE", "price", lambda row: row.price, right=True),
    Column("THEO", "theoretical", lambda row: _price(row.theoretical), right=True),
    Column("VERDICT", "verdict", lambda row: _VERDICTS[row.verdict], width=8),
    Column("NEW", "new_price", lambda row: _price(row.new_price, "bold"), right=True),
    Column("WHY", None, lambda row: Span(row.reason, "muted"), width=72, drop=5, fill=True),
]


def summary(counts: VerdictCounts | None, width: int) -> list[Line]:
    if counts is None:
        return [[]]
    deadline = _deadline(counts)
    parts = [
        (0, [Span(f"▲ {counts.adjust:,} to adjust", "late bold" if counts.adjust else "muted")]),
        (0, [Span(f"✖ {counts.bust:,} to bust", "logged_off bold" if counts.bust else "muted")]),
        (2, [Span(f"{counts.stand:,} stand", "muted")]),
    ]
    if counts.no_market:
        parts.append((1, [Span(f"{counts.no_market:,} had no market", "late")]))
    left = squeezed(parts, width - width_of(deadline) - 4)
    return [[Span(" "), *spread(left, deadline, width - 2)]]


def _deadline(counts: VerdictCounts) -> Line:
    if not (counts.file_by and counts.review_by):
        return [Span("✔ nothing to put right", "live")] * (not counts.no_market)
    left = int((counts.file_by - counts.now).total_seconds())
    if left < 0:
        return [
            Span(f"too late to file; the desk has until {counts.review_by.astimezone():%a %H:%M}", "late")
        ]
    clock = f"{left // 60}:{left % 60:02}" if left < 3_600 else formats.duration(left)
    tone = "logged_off bold" if left < _HURRY_SECONDS else "bold"
    return [
        Span(f"{clock} left", tone),
        Span(f" for the firm to file, by {formats.clock(counts.file_by)}", "muted"),
    ]


def in_full(row: ErrorRow, width: int, height: int) -> Contents:
    buyer, seller = (name or "another firm" for name in (row.buying_client, row.selling_client))
    market = f"{row.bid or 'no'} bid, " + (f"{row.ask} offered" if row.ask else "no offer")
    facts = f"{buyer} bought {row.quantity:,} from {seller} at {row.price}."
    facts += f" Best prices, with their own: {market}."
    verdict = [
        _VERDICTS[row.verdict]._replace(text=row.verdict),
        Span(f" to {row.new_price}" * bool(row.new_price), "bold"),
    ]
    title = joined([[Span(f"Trade {row.trade}", "bold")], [Span(formats.series(row.series))], verdict], " · ")
    return Contents(title, [*wrap([Span(row.reason)], width), *wrap([Span(facts, "muted")], width)])


class ErrorsView(View):
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "errors")
        self.verb = verbs.Errors()
        empty = "No trades to judge. Trades that can still be reviewed appear here, with the rule's verdict."
        order = Window(sort="verdict")  # which puts those that stand last
        self.tables = [
            LiveTable("errors", "Review", COLUMNS, self.rows_of(self.verb), empty=empty, order=order)
        ]
        self._counts: VerdictCounts | None = None
        self._summary = Bar(lambda width: summary(self._counts, width), "verdicts")
        self._in_full = Panel(in_full, "Trade", "verdict")

    def compose(self) -> ComposeResult:
        yield self._summary
        yield self.table
        yield self._in_full

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        self.verb = replace(verb, window=Window()) if isinstance(verb, verbs.Errors) else verbs.Errors()
        self._counts, verb = None, self.verb
        self.rescope(self.table, verb)
        scope = (
            verb.incident is not None and f"incident {verb.incident}",
            self.table.scope,
            verb.catastrophic and "as catastrophic errors",
            verb.theoretical and f"theoretical price {verb.theoretical}",
        )
        self.table.scope = ", ".join(each for each in scope if each)

    async def load(self, status: VenueStatus, *, paused: bool) -> None:
        await super().load(status, paused=paused)
        try:
            self._counts = await self.poller.ask(verbs.Verdicts(of=self.verb))
        except Refused:  # the table says why
            self._counts = None
        self._summary.redraw()

    async def load_details(self, row: ErrorRow | None) -> None:
        self._in_full.show(row)
