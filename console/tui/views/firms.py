"""Which firm is on top, and what it has been doing. In a large window, a wall with a tile for each."""

from datetime import datetime

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Line, Span
from console.tui.views import firm_panels
from console.tui.views.firm_panels import MOST_TILES, Tile, clients, nearest_limit, trouble
from console.tui.views.view import View
from console.tui.widgets.canvas import Canvas
from console.tui.widgets.columns import Column, figure
from console.tui.widgets.panel import Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.trading_views import FirmRow
from mock_exchange.control.views import StatusView

_WALL_FROM = 160, 42  # the view's width and height

COLUMNS: list[Column[FirmRow]] = [
    Column(
        "FIRM", "name", lambda row: Span(row.name, "logged_off bold" if row.alert == "runaway" else "bold")
    ),
    Column("EFIDS", None, lambda row: Span(" ".join(row.efids), "muted"), drop=6),
    Column("CLIENTS", "clients", clients, largest_first=True),
    Column("TROUBLE", "alerts", trouble, width=11, largest_first=True),
    figure("ORDERS/S", "order_rate", lambda row: formats.rate(row.order_rate)),
    figure("RESTING", "orders", lambda row: formats.count(row.orders + row.quotes), drop=5),
    figure("AT RISK", "resting_premium", lambda row: formats.money(row.resting_premium), width=8, drop=4),
    figure("LAST MIN", "premium_last_minute", lambda row: formats.money(row.premium_last_minute)),
    figure("TRADED", "premium", lambda row: formats.money(row.premium), width=8, drop=3),
    figure("NET", "net_contracts", lambda row: formats.net(row.net_contracts), width=6, drop=1),
    Column("P&L", "pnl", lambda row: formats.profit(row.pnl, partial=row.unpriced > 0), width=8, right=True),
    Column("NEAREST LIMIT", "nearest_limit_share", nearest_limit, drop=2, largest_first=True),
    Column("", None, lambda row: Span(row.nearest_limit or "", "muted"), width=40, drop=7, fill=True),
]


class Wall(Canvas):
    def __init__(self) -> None:
        super().__init__("wall")
        self.tiles: list[Tile] = []

    def draw(self, width: int, height: int) -> list[Line]:
        return firm_panels.wall(self.tiles, width, height)


class FirmsView(View):
    key = "7"
    summary = "Firms: rates, money and limits, with a history"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "firms")
        empty = "Each [[firms]] table of the venue's configuration is a row here."
        self.tables = [LiveTable("firms", "Firms", COLUMNS, self.listing(verbs.Firms()), empty=empty)]
        self._wall = Wall()
        self._history = Panel(firm_panels.history, "History", "history")
        self._wall_time: datetime | None = None

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._wall
        yield self._history

    def on_resize(self) -> None:
        self.set_class(self.size.width >= _WALL_FROM[0] and self.size.height >= _WALL_FROM[1], "-wall")

    async def load(self, status: StatusView, *, paused: bool) -> None:
        self.table.fit_rows(len(self.poller.names.by_placeholder.get("FIRM", ())))
        await super().load(status, paused=paused)
        if self.has_class("-wall"):
            await self._load_wall(self._wall_time if paused else status.time.replace(microsecond=0))

    async def load_details(self, row: FirmRow | None) -> None:
        self._history.show(await self.poller.ask(verbs.History(firm=row.name)) if row else None)

    async def _load_wall(self, second: datetime | None) -> None:
        """The figures change once a second, which is as fast as they can be read from afar."""
        cursor, tiles = self.table.cursor, self._wall.tiles
        rows, selected = cursor.page.rows[:MOST_TILES], cursor.row and cursor.row.key
        if second != self._wall_time or [row.key for row in rows] != [tile.firm.key for tile in tiles]:
            self._wall_time = second
            tiles = [
                Tile(row, (await self.poller.ask(verbs.History(firm=row.name))).premium, False)
                for row in rows
            ]
        tiles = [tile._replace(selected=tile.firm.key == selected) for tile in tiles]
        if tiles != self._wall.tiles:
            self._wall.tiles = tiles
            self._wall.redraw()
