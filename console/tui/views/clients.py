"""Who is connected, who is in trouble, and what each stands to lose."""

from datetime import datetime

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, joined, squeezed, width_of
from console.tui.views import client_panels
from console.tui.views.client_panels import STATES, api
from console.tui.views.heartbeat_panel import closest_call, heartbeats
from console.tui.views.view import View
from console.tui.widgets.columns import Column, figure
from console.tui.widgets.panel import Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.answers.paging import Page, Window
from mock_exchange.control.answers.status import VenueStatus

_STATE_WIDTH = 16
_IN_TROUBLE = verbs.Clients(window=Window(trouble_only=True, sort="alert", limit=100))


def _state(row: ClientRow) -> list[Span]:
    """The state's cell, which also shows an alert, a block or a fault, since this column is never dropped."""
    state, marks = STATES[row.state], []
    if row.alert == "runaway" and row.state == "live":  # it is answering, but its row must not look well
        state = formats.alert(row.alert)
    elif row.alert:
        marks.append(formats.alert(row.alert))
    marks += [Span(f"~{row.fault.split()[0]}", "late")] if row.fault else []
    marks += [Span("□ probation", "blocked")] if row.probation_rate and not row.blocked else []
    marks += [Span("■ blocked", "blocked bold")] if row.blocked else []
    for index, mark in enumerate(marks):  # each is cut to its sign, until they fit
        if width_of([state, *marks]) + len(marks) > _STATE_WIDTH:
            marks[index] = mark._replace(text=mark.text[0])
    return joined(([span] for span in (state, *marks)), " ")


def _alarmed(row: ClientRow, span: Span) -> Span:
    return span._replace(tone="logged_off bold") if row.alert == "runaway" else span


def _deadline(row: ClientRow) -> list[Span]:
    """The time until a logoff, but only for a client in danger. A healthy one's is always being put off."""
    if row.logoff_in is None or not (row.state == "late" or row.fault):
        return []
    whole = row.logoff_in + (row.last_heard or 0)
    tone = "logged_off" if row.state == "late" else "late"
    bar = formats.gauge(row.logoff_in / whole if whole > 0 else 0, 3, tone)
    return [*bar, Span(f"{max(0, row.logoff_in):5.1f}s", f"{tone} bold")]


def _pulse(row: ClientRow) -> list[Span]:
    tone = "logged_off" if row.alert == "runaway" else "late" if row.state == "late" else "accent"
    return [*formats.sparkline(row.pulse[-10:], tone)]


def _round_trip(row: ClientRow) -> Span:
    if row.rtt_ms is None:
        return Span("")
    return Span(f"{row.rtt_ms:.1f}ms" if row.rtt_ms < 100 else f"{row.rtt_ms / 1000:.2f}s", "muted")


COLUMNS: list[Column[ClientRow]] = [
    Column("CLIENT", "id", lambda row: _alarmed(row, Span(row.id, "bold"))),
    Column("FIRM", "firm", lambda row: Span(row.firm, "muted"), drop=10),
    Column("EFID", "efid", lambda row: row.efid, drop=3),
    Column("API", "api", api, width=14, drop=6),
    Column("STATE", "state", _state, width=_STATE_WIDTH),
    Column("PULSE", "pulse", _pulse, width=10, drop=1, largest_first=True),
    Column("LOGOFF IN", "logoff_in", _deadline),
    Column("CLOSEST", "closest_call", closest_call, right=True, drop=5),
    Column("RTT", "rtt_ms", _round_trip, width=6, right=True, drop=9),
    figure("QUOTES", "quotes", lambda row: formats.count(row.quotes)),
    figure("ORDERS", "orders", lambda row: formats.count(row.orders)),
    figure("ORDERS/S", "order_rate", lambda row: _alarmed(row, formats.rate(row.order_rate)), drop=4),
    figure(
        "LAST MIN",
        "premium_last_minute",
        lambda row: _alarmed(row, formats.money(row.premium_last_minute)),
        drop=2,
    ),
    figure("TRADED", "premium", lambda row: formats.money(row.premium), width=8, drop=7),
    figure("FILLS", "fills", lambda row: formats.count(row.fills), drop=11),
    figure("REJECTS", "rejects", lambda row: formats.count(row.rejects), drop=5),
    Column("IF LOST", "on_loss", lambda row: Span(row.on_loss, "muted"), width=11, drop=8),
]


def out_of_sight(troubled: Page[ClientRow], shown: Page[ClientRow], width: int) -> Line:
    """The clients in trouble that the table has no room for, a runaway first."""
    keys = {row.key for row in shown.rows}
    hidden = sorted(
        (row for row in troubled.rows if row.key not in keys), key=lambda row: row.alert != "runaway"
    )
    if not hidden:
        return BLANK
    count = [Span(f"{troubled.total - len(troubled.rows) + len(hidden):,} more in trouble: ", "late bold")]
    hint = [Span("  t", "accent bold", "screen.act('trouble')"), Span(" lists them", "muted")]
    parts = [(n, [Span(f"{row.id} ", "bold"), *_state(row)]) for n, row in enumerate(hidden)]
    return [*count, *squeezed(parts, width - width_of([*count, *hint])), *hint]


class ClientsView(View):
    key = "1"
    summary = "Clients: who is connected, and who is in trouble"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "clients")
        empty = "Each [[clients]] table of the venue's configuration is a row here."
        self.tables = [
            LiveTable("clients", "Client applications", COLUMNS, self.rows_of(verbs.Clients()), empty=empty)
        ]
        self._health = Panel(client_panels.health, "Client", "health")
        self._heartbeats = Panel(heartbeats, "Heartbeats", "heartbeats")
        self._traffic = Panel(client_panels.traffic, "Messages", "traffic")
        self._resting = Panel(client_panels.resting, "Resting", "resting")
        self._troubled: Page[ClientRow] | None = None  # only while there are more clients than rows
        self._troubled_at: datetime | None = None
        self.table.aside = lambda width: (
            out_of_sight(self._troubled, self.table.cursor.page, width) if self._troubled else BLANK
        )

    def compose(self) -> ComposeResult:
        yield self.table
        yield Horizontal(
            Vertical(self._health, self._traffic, id="about"),
            Vertical(self._heartbeats, self._resting, id="beside"),
            id="client",
        )

    def toggle_chart(self) -> None:
        self.toggle_class("-charting")

    async def load(self, status: VenueStatus, *, paused: bool) -> None:
        clients = status.live + status.late + status.logged_off + status.offline
        self.table.fit_rows(clients)
        await super().load(status, paused=paused)
        second = status.time.replace(microsecond=0)
        if clients <= self.table.cursor.height:
            self._troubled = self._troubled_at = None
        elif second != self._troubled_at and not paused:  # it costs the exchange a look at every client
            self._troubled, self._troubled_at = await self.poller.ask(_IN_TROUBLE), second

    async def load_details(self, row: ClientRow | None) -> None:
        detail = await self.poller.ask(verbs.Client(client=row.id)) if row else None
        for panel in (self._health, self._heartbeats, self._traffic, self._resting):
            panel.show(detail)
