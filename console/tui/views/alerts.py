"""How an alert looks, as a row and in full. The Incidents view shows them."""

from console.tui import formats
from console.tui.spans import BLANK, Line, Span, joined, wrap
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents
from mock_exchange.control.answers.incidents import AlertRow

SEVERITIES = {"critical": Span("‼", "logged_off"), "major": Span("✖", "late"), "minor": Span("▲", "late")}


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
    Column("INCIDENT", "incident", lambda row: Span(str(row.incident or ""), "muted"), right=True, drop=3),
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
