"""Who is connected, who is in trouble, and what each stands to lose."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Span, width_of
from console.tui.views import client_panels
from console.tui.views.client_panels import STATES, api
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Panel
from console.tui.widgets.table import CHROME, LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.views import ClientRow, StatusView

_STATE_WIDTH = 16


def _state(row: ClientRow) -> list[Span]:
    """A block or a fault shows here, in the one column that no width drops."""
    marks = [Span(f" ~{row.fault.split()[0]}", "late")] if row.fault else []
    marks += [Span(" ■ blocked", "blocked bold")] if row.blocked else []
    if width_of([STATES[row.state], *marks]) > _STATE_WIDTH:
        marks = [mark._replace(text=mark.text[:2]) for mark in marks]
    return [STATES[row.state], *marks]


def _deadline(row: ClientRow) -> list[Span]:
    """A healthy client's deadline is forever being put off, so only a threatened one is shown."""
    if row.logoff_in is None or not (row.state == "late" or row.fault):
        return []
    whole = row.logoff_in + (row.last_heard or 0)
    tone = "logged_off" if row.state == "late" else "late"
    bar = formats.gauge(row.logoff_in / whole if whole > 0 else 0, 6, tone)
    return [*bar, Span(f"{max(0, row.logoff_in):5.1f}s", f"{tone} bold")]


def _pulse(row: ClientRow) -> list[Span]:
    return [*formats.sparkline(row.pulse[-10:], "late" if row.state == "late" else "accent")]


def _round_trip(row: ClientRow) -> Span:
    if row.rtt_ms is None:
        return Span("")
    return Span(f"{row.rtt_ms:.1f}ms" if row.rtt_ms < 100 else f"{row.rtt_ms / 1000:.2f}s", "muted")


COLUMNS: list[Column[ClientRow]] = [
    Column("CLIENT", "id", lambda row: Span(row.id, "bold")),
    Column("FIRM", "firm", lambda row: Span(row.firm, "muted"), drop=7),
    Column("EFID", "efid", lambda row: row.efid, drop=1),
    Column("API", "api", api, width=14, drop=3),
    Column("STATE", "state", _state, width=_STATE_WIDTH),
    Column("PULSE", "pulse", _pulse, width=10, drop=2, largest_first=True),
    Column("LOGOFF IN", "logoff_in", _deadline, width=12),
    Column("RTT", "rtt_ms", _round_trip, width=6, right=True, drop=6),
    Column("QUOTES", "quotes", lambda row: formats.count(row.quotes), right=True),
    Column("ORDERS", "orders", lambda row: formats.count(row.orders), right=True),
    Column("FILLS", "fills", lambda row: formats.count(row.fills), right=True, drop=9),
    Column("REJECTS", "rejects", lambda row: formats.count(row.rejects, "late"), right=True, drop=5),
    Column("ON LOSS", "on_loss", lambda row: Span(row.on_loss, "muted"), width=11, drop=4),
]


class ClientsView(View):
    key = "1"
    summary = "Clients: who is connected, and who is in trouble"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "clients")
        empty = "Each [[clients]] table of the venue's configuration is a row here."
        self.tables = [
            LiveTable("clients", "Client applications", COLUMNS, self.listing(verbs.Clients()), empty=empty)
        ]
        self._health = Panel(client_panels.health, "Client", "health")
        self._traffic = Panel(client_panels.traffic, "Messages", "traffic")
        self._resting = Panel(client_panels.resting, "Resting", "resting")

    def compose(self) -> ComposeResult:
        yield self.table
        yield Horizontal(Vertical(self._health, self._traffic), self._resting, id="client")

    async def load(self, status: StatusView, *, paused: bool) -> None:
        # Tall enough for all the clients and no taller, whatever the filter: the rest is for the panels.
        self.table.styles.height = CHROME + max(
            3, status.live + status.late + status.logged_off + status.offline
        )
        await super().load(status, paused=paused)

    async def load_details(self, row: ClientRow | None) -> None:
        detail = await self.poller.ask(verbs.Client(client=row.id)) if row else None
        for panel in (self._health, self._traffic, self._resting):
            panel.show(detail)
