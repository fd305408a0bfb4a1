"""Alerts: the open ones, worst first, and then the latest that were acknowledged."""

from typing import Any

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, joined, wrap
from console.tui.views import firm_panels
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.views import AlertRow

SEVERITIES = {"critical": Span("‼", "logged_off"), "major": Span("✖", "late"), "minor": Span("▲", "late")}
_EVERY_ALERT = verbs.Alerts(all=True)


def _kind(row: AlertRow) -> Span:
    sign = Span("✔", "muted") if row.acknowledged_by and not row.ongoing else SEVERITIES[row.severity]
    return Span(f"{sign.text} {row.kind}", sign.tone + " bold" * (not row.acknowledged_by))


def _state(row: AlertRow) -> Span:
    if row.acknowledged_by:
        return Span(f"seen by {row.acknowledged_by}", "muted")
    if row.ongoing and row.stopped:
        return Span("stopped", "blocked bold")
    return Span("going on", "logged_off bold") if row.ongoing else Span("open", "late")


def _who(row: AlertRow) -> Line:
    return joined(([Span(name)] for name in (row.client or row.efid, row.firm) if name), " · ")


COLUMNS: list[Column[AlertRow]] = [
    Column("ID", "id", lambda row: Span(str(row.id), "muted"), right=True, drop=2),
    Column("RAISED", "raised", lambda row: Span(formats.clock(row.raised), "muted"), drop=1),
    Column("KIND", "kind", _kind),
    Column("STATE", "acknowledged_by", _state, width=8),
    Column("EFID", "efid", lambda row: row.efid or "", drop=4),
    Column("TIMES", "count", lambda row: f"{row.count:,}", right=True, drop=3, largest_first=True),
    Column("WHAT", "text", lambda row: Span(row.text, "muted" if row.acknowledged_by else ""), 38, fill=True),
]


def in_full(row: AlertRow, width: int, height: int) -> Contents:
    history = f"Raised at {formats.clock(row.raised)}"
    history += f"; {row.count:,} times, the last at {formats.clock(row.updated)}" * (row.count > 1)
    history += "; still going on" * row.ongoing
    if row.acknowledged:
        waited = formats.duration((row.acknowledged - row.raised).total_seconds())
        history += f". Acknowledged by {row.acknowledged_by} after {waited}" + f": {row.reason}" * bool(
            row.reason
        )
    lines = [*wrap([Span(row.text)], width), *wrap([Span(history, "muted")], width)]
    title = joined([[Span(f"Alert {row.id}", "bold")], [_kind(row)], _who(row) or BLANK], " · ")
    return Contents(title, lines, [Span("Enter opens its report", "muted")])


class AlertsView(View):
    key = "9"
    summary = "Alerts: what needs an operator, and who has seen it"
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "alerts")
        empty = "No alerts. A runaway, a logoff or a trip stays open here until somebody acknowledges it."
        self.tables = [LiveTable("alerts", "Alerts", COLUMNS, self.listing(_EVERY_ALERT), empty=empty)]
        self._in_full = Panel(in_full, "Alert", "alert")
        self._history = Panel(firm_panels.history, "History", "history")

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._in_full
        yield self._history

    def narrow(self, verb: verbs.Listed[Any] | None) -> None:
        self.rescope(self.table, verb or _EVERY_ALERT)

    async def load_details(self, row: AlertRow | None) -> None:
        self._in_full.show(row)
        firm = row.firm if row and self._history.display else None
        known = firm in self.poller.names.by_placeholder["FIRM"]  # it may have left the configuration
        self._history.show(await self.poller.ask(verbs.History(firm=firm)) if firm and known else None)
