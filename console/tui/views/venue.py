"""The whole venue on one screen: its servers, its firms by loss, its market, and who is on the desk."""

from typing import Any

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widget import Widget

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, fit, joined, spread
from console.tui.views import firm_panels
from console.tui.views.view import View
from console.tui.widgets import charts
from console.tui.widgets.columns import Column, figure
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from console.tui.widgets.tiles import Tile, TiledTable
from mock_exchange.basics.money import short_money
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ServerRow
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.answers.trading import FirmRow, MarketRow

_CELLS = 25  # a server with more clients shows a count instead of cells
_MOST_SERVER_LINES = 10
_LEAST_CHART_LINES = 9


# Servers


def _clients(row: ServerRow, most: int = _CELLS) -> list[Span]:
    return formats.client_cells(row.live, row.late, row.logged_off, row.offline, most)


def _health(row: ServerRow) -> Span:
    match row.health:
        case "silent":
            return Span(f"silent for {row.last_heard or 0:.0f} s", "logged_off bold")
        case "down":
            return Span("down", "logged_off bold")
        case "degraded":
            return Span(f"{row.live:,} of {row.clients - row.offline:,} live", "late")
    return Span(f"{row.live:,} live" if row.live else "idle", "muted")


def _server(row: ServerRow) -> Span:
    return Span(row.name, "logged_off bold" if row.health in ("silent", "down") else "bold")


_SERVERS: list[Column[ServerRow]] = [
    Column("SERVER", "name", _server),
    Column("CLIENTS", "clients", _clients, largest_first=True),
    Column("HEALTH", "health", _health, drop=1),
    figure("QUOTES", "quotes", lambda row: formats.count(row.quotes), drop=2),
    figure("ORDERS", "orders", lambda row: formats.count(row.orders), drop=2),
]
_SERVER_TILES: list[Tile[ServerRow]] = [
    Tile(34, lambda row: [*fit([_server(row)], 7), *_clients(row)]),
    Tile(18, lambda row: [*fit([_server(row)], 7), *_clients(row, 0)]),
]


# Firms


def _sign(row: FirmRow) -> Span:
    if row.alert == "runaway":
        return Span("‼", "logged_off bold")
    if row.logged_off:
        return Span("✖", "logged_off bold")
    if row.blocks:
        return Span("■", "blocked bold")
    if row.late or row.alert:
        return Span("▲", "late bold")
    return Span("●", "live") if row.live else Span("○", "muted")


def _named(row: FirmRow, name: str, calm: str = "") -> list[Span]:
    """A firm in trouble has its name in the colour of its sign."""
    sign = _sign(row)
    return [sign, Span(name, calm if sign.tone in ("live", "muted") else sign.tone)]


def _profit(row: FirmRow, *, rounded: bool = False) -> Span:
    if not row.pnl:
        return Span("?" if row.pnl is None else "0", "muted")
    amount = formats.round_figure(abs(row.pnl)) if rounded else short_money(abs(row.pnl))
    return Span(f"-{amount}", "bold") if row.pnl < 0 else Span(f"+{amount}", "muted")


_FIRMS: list[Column[FirmRow]] = [
    Column("FIRM", "name", lambda row: _named(row, f" {row.name}")),
    figure("P&L", "pnl", _profit),
    Column("CLIENTS", "clients", firm_panels.clients, drop=1, largest_first=True),
    Column("TROUBLE", "alerts", firm_panels.trouble, drop=2, largest_first=True),
    figure("ORDERS/S", "order_rate", lambda row: formats.rate(row.order_rate), drop=4),
    figure("LAST MIN", "premium_last_minute", lambda row: formats.money(row.premium_last_minute), drop=3),
]
_FIRM_TILES: list[Tile[FirmRow]] = [
    Tile(37, lambda row: spread(_named(row, f" {row.name}"), [Span(" "), _profit(row), Span(" ")], 36)),
    Tile(13, lambda row: spread(_named(row, row.efids[0]), [_profit(row, rounded=True), Span(" ")], 12)),
    Tile(6, lambda row: _named(row, row.efids[0], "muted")),
    Tile(2, lambda row: [_sign(row)]),
]


# The market


def _against_usual(row: MarketRow, text: str, arrow: str, is_worse: bool) -> Span:
    return Span(f"{text}{arrow}", "late bold") if row.thinning and is_worse else Span(f"{text} ")


def _underlying(row: MarketRow) -> Span:
    if row.halted:
        return Span(f"‖ {row.underlying}", "late bold")
    return Span(row.underlying, "late bold" if row.thinning else "bold")


def _quoted(row: MarketRow) -> Span:
    share, usual = row.quoted_share, row.usual_quoted_share
    return _against_usual(row, "-" if share is None else f"{share:.0%}", "▼", (share or 0) < (usual or 0))


def _spread(row: MarketRow) -> Span:
    is_wider = float(row.spread or "inf") > float(row.usual_spread or "inf")
    return _against_usual(row, row.spread or "-", "▲", is_wider)


_MARKET: list[Column[MarketRow]] = [
    Column("", "underlying", _underlying, width=4),
    figure("PRICE", "price", lambda row: row.price or Span("-", "muted"), drop=2),
    figure("QUOTED", "quoted_share", _quoted),
    figure("SPREAD", "spread", _spread),
    figure(
        "MAKERS",
        "makers",
        lambda row: _against_usual(row, str(row.makers), "▼", row.makers < row.usual_makers),
    ),
    figure(
        "QUOTES",
        "quotes",
        lambda row: _against_usual(row, f"{row.quotes:,}", "▼", row.quotes < row.usual_quotes),
        drop=3,
    ),
]


def quoting(rows: list[MarketRow], width: int, height: int) -> Contents:
    """A chart for each underlying that fits, in which a lost market maker is a step down."""
    rows = rows[: max(1, height // 2)]
    tall = max(1, min(9, (height + 1) // max(1, len(rows)) - 1))
    lines: list[Line] = []
    for row in rows:
        bars = charts.bars(row.recent_quotes, max(1, width - 7), tall, max(row.recent_quotes))
        labels = [_underlying(row), Span(f"{row.quotes:,}", "muted"), *[Span("")] * tall]
        tone = "late" if row.thinning else "accent"
        lines += ([*fit([label], 7), Span(bar, tone)] for label, bar in zip(labels, bars, strict=False))
        lines.append(BLANK)
    return Contents([Span("Quotes resting", "bold"), Span(" · lately", "muted")], lines)


def on_the_desk(status: VenueStatus, width: int, height: int) -> Contents:
    """Whoever has a dialog open comes first."""
    lines: list[Line] = [
        joined(
            [
                [Span(each.name, "bold")],
                [Span("you" if each.name == status.you.name else each.firm or each.role, "muted")],
                [Span(each.dialog, "accent")] if each.dialog else BLANK,
            ],
            " · ",
        )
        for each in sorted(status.present, key=lambda each: each.dialog is None)
    ]
    hidden = f"and {len(lines) - height:,} more" * (len(lines) > height)
    return Contents([Span("On the desk", "bold")], lines, [Span(hidden, "muted")] if hidden else BLANK)


class VenueView(View):
    key = "0"
    summary = "Venue: servers, every firm by loss, and the market"
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "venue")
        self._firms = TiledTable(
            "by-loss",
            "Firms, by loss",
            _FIRMS,
            _FIRM_TILES,
            self.rows_of(verbs.Firms()),
            empty="Each [[firms]] table of the venue's configuration is a cell here.",
            order=Window(sort="pnl"),
        )
        self._servers = TiledTable(
            "servers",
            "Servers",
            _SERVERS,
            _SERVER_TILES,
            self.rows_of(verbs.Servers()),
            empty="No client has a `server` in the configuration.",
            order=Window(sort="incident"),  # so that a failed one is first
        )
        self._market = LiveTable("market", "Market", _MARKET, self.rows_of(verbs.Market()), empty="")
        self._quoting = Panel(quoting, "Quotes resting", "quoting")
        self._history = Panel(firm_panels.history, "History", "firm-history")
        self._desk = Panel(on_the_desk, "On the desk", "on-the-desk")
        self.tables = [self._servers, self._firms, self._market]
        self._market.active = self._servers.active = False
        self._loaded_at: object = None

    def compose(self) -> ComposeResult:
        yield Vertical(self._servers, self._firms, self._history)
        yield Vertical(self._market, self._quoting, self._desk, id="market-side")

    async def load(self, status: VenueStatus, *, paused: bool) -> None:
        """Once a second, or when a total changes: each table costs the exchange a look at every client."""
        totals = status.live, status.late, status.blocks, status.halted_underlyings
        moment = status.time.replace(microsecond=0), totals
        self._desk.styles.height = min(max(len(status.present), 2), 4) + 2
        self._desk.show(status)
        await super().load(status, paused=paused or moment == self._loaded_at)
        self._loaded_at = moment
        self._servers.fit_rows(min(self._servers.cursor.page.total, _MOST_SERVER_LINES - 1), least=2)
        names = self.poller.names.by_placeholder
        self._share(self._firms, len(names["FIRM"]), self._history, self._servers)
        self._share(self._market, len(names["UNDERLYING"]), self._quoting, self._desk)
        self._quoting.show(self._market.cursor.page.rows or None)

    async def load_details(self, row: object) -> None:
        firm = self._firms.cursor.row if self._history.display else None
        self._history.show(await self.poller.ask(verbs.History(firm=firm.name)) if firm else None)

    def _share(self, table: LiveTable[Any], rows: int, chart: Widget, other: Widget) -> None:
        """A chart has the room that its table does not need, if that is enough for one."""
        chart.display = self.size.height - other.size.height - (rows + 3) >= _LEAST_CHART_LINES
        if chart.display:
            table.fit_rows(rows)
        else:
            table.styles.height = "1fr"
