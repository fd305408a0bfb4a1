"""The series on offer, and the selected one's depth and trades."""

from decimal import Decimal
from typing import Any

from textual.app import ComposeResult
from textual.containers import Vertical

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, fit
from console.tui.views.view import View
from console.tui.widgets.columns import Column, Grid
from console.tui.widgets.panel import Contents, Panel, hint
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.views import BookView, Depth, SeriesRow, TradeRow

COLUMNS: list[Column[SeriesRow]] = [
    Column("SERIES", "series", lambda row: formats.series(row.series)),
    Column("BID SIZE", "bid_size", lambda row: formats.count(row.bid_size, "muted"), right=True, drop=2),
    Column("BID", "bid", lambda row: Span(row.bid or "-", "bid"), width=5, right=True),
    Column("ASK", "ask", lambda row: Span(row.ask or "-", "ask"), width=5, right=True),
    Column("ASK SIZE", "ask_size", lambda row: formats.count(row.ask_size, "muted"), right=True, drop=2),
    Column("LAST", "last", lambda row: row.last or "", width=5, right=True, drop=3),
    Column("VOLUME", "volume", lambda row: formats.count(row.volume), right=True, drop=4),
]

_TRADES: list[Column[TradeRow]] = [
    Column("", None, lambda trade: Span(formats.clock(trade.time, 1), "muted"), drop=1),
    Column("", None, lambda trade: f"{trade.quantity:,} @", width=5, right=True),
    Column("", None, lambda trade: Span(trade.price, formats.SIDE_TONES[trade.aggressor]), right=True),
    Column("", None, lambda trade: _parties(trade), width=21, fill=True),
]


def _parties(trade: TradeRow) -> list[Span]:
    buyer, seller = Span(trade.buyer or "····"), Span(trade.seller or "····")
    if trade.aggressor == "buy":
        return [buyer, Span(" bought from ", "muted"), seller]
    return [seller, Span(" sold to ", "muted"), buyer]


def depth(book: BookView, width: int, height: int) -> Contents:
    """Offers above and bids below a spread that stays in the middle."""
    title = [Span(formats.series(book.series), "bold")]
    if not book.bids and not book.asks:
        return Contents(title, hint("Nothing rests in this series. Bids and offers appear here.", width))
    room = max(1, (height - 1) // 2)
    asks, bids = book.asks[:room], book.bids[:room]
    largest = max(level.quantity for level in (*asks, *bids))
    bar_width = max(4, width // 3 - 4)

    def rung(level: Depth, side: str) -> Line:
        bar = "▇" * max(1, round(bar_width * level.quantity / largest))
        return [
            Span(f"{side} {level.price:>7}", side),
            Span(f"{level.quantity:>6,} "),
            *fit([Span(bar, side)], bar_width + 1),
            Span(" ".join(level.owners), "muted"),
        ]

    gap = f" spread {Decimal(asks[0].price) - Decimal(bids[0].price)} " if asks and bids else " one-sided "
    lines = [
        *[BLANK] * (room - len(asks)),
        *(rung(level, "ask") for level in reversed(asks)),
        [Span("┄" * 3, "border"), Span(gap, "muted"), Span("┄" * (width - 3 - len(gap)), "border")],
        *(rung(level, "bid") for level in bids),
    ]
    return Contents(title, lines)


def trades(book: BookView, width: int, height: int) -> Contents:
    lines = Grid(_TRADES).lines(book.trades[:height], width)
    return Contents([Span("Last trades", "bold")], lines or hint("None yet in this series.", width))


class SeriesView(View):
    key = "4"
    summary = "Book: depth and trades of each series"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "book")
        empty = "A series appears here with its first order or quote."
        self.tables = [LiveTable("series", "Series", COLUMNS, self.listing(verbs.Series()), empty=empty)]
        self._panels = [Panel(depth, "Depth", "depth"), Panel(trades, "Last trades", "trades")]

    def compose(self) -> ComposeResult:
        yield self.table
        yield Vertical(*self._panels)

    def narrow(self, verb: verbs.Listed[Any] | None) -> None:
        self.rescope(self.table, verb or verbs.Series())

    async def load_details(self, row: SeriesRow | None) -> None:
        book = await self.poller.ask(verbs.Book(series=row.series)) if row else None
        for panel in self._panels:
            panel.show(book)
