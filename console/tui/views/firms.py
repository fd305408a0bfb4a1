"""The Firms view: each firm's rates, money and limits, and the selected firm's history."""

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Span
from console.tui.views import firm_panels
from console.tui.views.firm_panels import clients, nearest_limit, trouble
from console.tui.views.view import View
from console.tui.widgets.columns import Column, figure
from console.tui.widgets.panel import Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.answers.trading import FirmRow

COLUMNS: list[Column[FirmRow]] = [
    Column(
        "FIRM", "name", lambda row: Span(row.name, "logged_off bold" if row.alert == "runaway" else "bold")
    ),
    Column("EFIDS", None, lambda row: Span(" ".join(row.efids), "muted"), drop=8),
    Column("CLIENTS", "clients", clients, drop=1, largest_first=True),
    Column("TROUBLE", "alerts", trouble, width=11, largest_first=True),
    figure("ORDERS/S", "order_rate", lambda row: formats.rate(row.order_rate)),
    figure("RESTING", "orders", lambda row: formats.count(row.orders + row.quotes), drop=7),
    figure("IF FILLED", "resting_premium", lambda row: formats.money(row.resting_premium), width=9, drop=6),
    figure("LAST MIN", "premium_last_minute", lambda row: formats.money(row.premium_last_minute), drop=2),
    figure("TRADED", "premium", lambda row: formats.money(row.premium), width=8, drop=5),
    figure("NET", "net_contracts", lambda row: formats.net(row.net_contracts), width=6, drop=3),
    Column("P&L", "pnl", lambda row: formats.profit(row.pnl, partial=row.unpriced > 0), width=8, right=True),
    Column("NEAREST LIMIT", "nearest_limit_share", nearest_limit, drop=4, largest_first=True),
    Column("", None, lambda row: Span(row.nearest_limit or "", "muted"), width=40, drop=9, fill=True),
]


class FirmsView(View):
    key = "7"
    summary = "Firms: rates, money and limits, with a history"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "firms")
        empty = "Each [[firms]] table of the venue's configuration is a row here."
        self.tables = [LiveTable("firms", "Firms", COLUMNS, self.rows_of(verbs.Firms()), empty=empty)]
        self._history = Panel(firm_panels.history, "History", "history")

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._history

    async def load(self, status: VenueStatus, *, paused: bool) -> None:
        self.table.fit_rows(len(self.poller.names.by_placeholder.get("FIRM", ())))
        await super().load(status, paused=paused)

    async def load_details(self, row: FirmRow | None) -> None:
        self._history.show(await self.poller.ask(verbs.History(firm=row.name)) if row else None)
