"""The option chain, with the depth and the trades of the selected call or put."""

from decimal import Decimal
from typing import Any

from textual.app import ComposeResult
from textual.containers import Container

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, fit
from console.tui.views.view import View
from console.tui.widgets.columns import Column, Grid
from console.tui.widgets.panel import Contents, Panel, hint
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.market import BookDetail, ChainRow, Depth, TradeRow


def _side(right: str) -> list[Column[ChainRow]]:
    """The columns of the calls or of the puts, which differ only in the prefix of their fields."""

    def column(title: str, field: str, tone: str, drop: int = 0) -> Column[ChainRow]:
        def cell(row: ChainRow) -> Span:
            value = getattr(row, f"{right}_{field}")
            text = f"{value:,}" if isinstance(value, int) else value
            return Span(text if value else "-", tone if value else "muted", f"screen.act('{right}s')")

        group, amount = f"{right.upper()}S", field.endswith(("size", "volume"))
        return Column(
            title, f"{right}_{field}", cell, 3 if amount else 5, True, drop, largest_first=amount, group=group
        )

    return [
        column("BSZ", "bid_size", "muted", drop=1),
        column("BID", "bid", "bid"),
        column("ASK", "ask", "ask"),
        column("ASZ", "ask_size", "muted", drop=1),
        column("LAST", "last", "", drop=3),
        column("VOL", "volume", "", drop=2),
    ]


COLUMNS: list[Column[ChainRow]] = [
    *_side("call"),
    Column("EXPIRY", "expiry", lambda row: f"{row.underlying} {formats.expiry(row.expiry)}", repeats=False),
    Column("STRIKE", "strike", lambda row: Span(f"{Decimal(row.strike).normalize():f}", "bold"), right=True),
    *_side("put"),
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


def depth(book: BookDetail, width: int, height: int) -> Contents:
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


def trades(book: BookDetail, width: int, height: int) -> Contents:
    lines = Grid(_TRADES).lines(book.trades[:height], width)
    return Contents([Span("Last trades", "bold")], lines or hint("None yet in this series.", width))


class ChainView(View):
    key = "4"
    summary = "Book: the option chain, with depth and trades"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "book")
        empty = "A strike appears here with its first order or quote."
        self.tables = [LiveTable("chain", "Option chain", COLUMNS, self.rows_of(verbs.Chain()), empty=empty)]
        self._panels = [Panel(depth, "Depth", "depth"), Panel(trades, "Last trades", "prints")]
        self.pick(puts=False)

    def compose(self) -> ComposeResult:
        yield self.table
        yield Container(*self._panels)

    def pick(self, *, puts: bool) -> None:
        """Show the depth of the selected strike's put, or of its call."""
        self.table.group = "PUTS" if puts else "CALLS"
        self.table.cursor.outdated = True

    def seek(self, series: str) -> None:
        """A row's key is its call's symbol, in which the ninth character from the end is C and not P."""
        self.pick(puts=series[-9] == "P")
        self.table.cursor.seek(f"{series[:-9]}C{series[-8:]}")

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        self.rescope(self.table, verb or verbs.Chain())

    async def load_details(self, row: ChainRow | None) -> None:
        series = row and (row.put if self.table.group == "PUTS" else row.call)
        book = await self.poller.ask(verbs.Book(series=series)) if series else None
        for panel in self._panels:
            panel.show(book)
