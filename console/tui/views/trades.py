"""The latest trades, newest first, and the net positions that the day's trades have left."""

from typing import Any

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Span
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.answers.trading import PositionRow, TapeRow


def _party(row: TapeRow, side: str) -> Span:
    """The side that took the other's price is marked. A firm is not told who the other side was."""
    name = (row.buying_client or row.buyer) if side == "buy" else (row.selling_client or row.seller)
    if row.aggressor == side:
        return Span(f"› {name or '····'}", f"{formats.SIDE_TONES[side]} bold")
    return Span(f"  {name or '····'}", "muted")


def _price(row: TapeRow) -> Span:
    return Span(f"→ {row.price}", "blocked") if row.status == "adjusted" else Span(row.price)


def _premium(row: TapeRow) -> Span:
    return Span("busted", "blocked") if row.status == "busted" else formats.money(row.premium)


TRADES: list[Column[TapeRow]] = [
    Column("#", None, lambda row: Span(str(row.number), "muted"), right=True, drop=3),
    Column("TIME", "number", lambda row: Span(formats.clock(row.time), "muted"), drop=1),
    Column("SERIES", "series", lambda row: formats.series(row.series)),
    Column("SIZE", "quantity", lambda row: f"{row.quantity:,}", right=True, largest_first=True),
    Column("PRICE", "price", _price, right=True, drop=2),
    Column("PREMIUM", "premium", _premium, right=True, largest_first=True),
    Column("  BUYER", "buyer", lambda row: _party(row, "buy")),
    Column("  SELLER", "seller", lambda row: _party(row, "sell")),
]

POSITIONS: list[Column[PositionRow]] = [
    Column("EFID", "efid", lambda row: Span(row.efid, "bold")),
    Column("FIRM", "firm", lambda row: Span(row.firm or "", "muted"), drop=4),
    Column("SERIES", "series", lambda row: formats.series(row.series)),
    Column("NET", "net", lambda row: formats.net(row.net), width=5, right=True, largest_first=True),
    Column("BOUGHT", "bought", lambda row: formats.count(row.bought), right=True, drop=3, largest_first=True),
    Column("SOLD", "sold", lambda row: formats.count(row.sold), right=True, drop=3, largest_first=True),
    Column("TRADED", "premium", lambda row: formats.money(row.premium), right=True, largest_first=True),
    Column("NET CASH", "net_premium", lambda row: formats.money(row.net_premium), right=True, drop=2),
    Column("P&L", "pnl", lambda row: formats.profit(row.pnl), right=True),
]


class TradesView(View):
    key = "8"
    summary = "Trades, and each EFID's net positions"
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "trades")
        self.tables = [
            LiveTable(
                "trades",
                "Trades",
                TRADES,
                self.rows_of(verbs.Trades()),
                empty="Each trade appears here. › marks the aggressor, who took the other side's price.",
                follows=True,
                order=Window(sort="number", descending=True),
            ),
            LiveTable(
                "positions",
                "Net positions today",
                POSITIONS,
                self.rows_of(verbs.Positions()),
                empty="What each EFID has bought and sold in each series appears here.",
                order=Window(sort="premium", descending=True),
            ),
        ]
        self.tables[1].active = False

    def compose(self) -> ComposeResult:
        yield from self.tables

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        """Both tables are narrowed alike, as far as both verbs can be."""
        shared = {
            name: getattr(verb, name, None) for name in ("firm", "client", "efid", "underlying", "series")
        }
        for table, kind in zip(self.tables, (verbs.Trades, verbs.Positions), strict=True):
            self.rescope(table, verb if isinstance(verb, kind) else kind(**shared))
        if isinstance(verb, verbs.Trades) and verb.client:  # positions are kept by EFID
            self.tables[1].scope = f"the EFID of {verb.client}"
        self.activate(self.tables[0])
