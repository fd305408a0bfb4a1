"""The panels beneath the selected client."""

from console.tui import formats
from console.tui.spans import BLANK, Line, Span, joined, wrap
from console.tui.views import messages
from console.tui.views.heartbeat_panel import closest_call
from console.tui.views.resting import exposure, lifetime, side
from console.tui.widgets.columns import Column, Grid
from console.tui.widgets.panel import Contents, hint
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted
from mock_exchange.control.answers.clients import ClientDetail, ClientRow
from mock_exchange.control.answers.market import OrderRow

STATES = {
    "live": Span("● live", "live"),
    "late": Span("▲ late", "late bold"),
    "logged-off": Span("✖ logged off", "logged_off bold"),
    "offline": Span("○ offline", "muted"),
}

_LABEL_WIDTH = 11
_RESTING: list[Column[OrderRow]] = [
    Column("", None, lambda row: formats.series(row.series), fill=True, width=18),
    Column("", None, side, width=4),
    Column("", None, lambda row: f"{row.quantity:,} @", width=5, right=True),
    Column("", None, lambda row: row.price, width=5, right=True),
    Column("", None, lifetime, width=5, drop=1),
    Column("", None, exposure, width=5),
]


def api(client: ClientRow) -> list[Span]:
    name = Span({"cmi2": "CMi 2", "cmi": "CMi"}.get(client.api, client.api.upper()))
    if client.rule == "port":
        return [name, Span(" port", "muted")]
    if client.mode == "fix":
        return [name, Span(f" n={client.n:g}", "muted")]
    return [name, Span(f" {client.mode}", "muted")] if client.mode in ("idle", "periodic") else [name]


def health(detail: ClientDetail, width: int, height: int) -> Contents:
    """The most urgent first, since a short panel loses its last lines."""
    client, logged_on = detail.client, bool(detail.ladder)
    totals = (
        counted(client.logons, "logon"),
        counted(client.fills, "fill") + f" for {money(client.premium)}" * bool(client.premium),
        counted(client.rejects, "reject"),
    )
    pace = f"{client.order_rate:,.1f} orders/s, and {money(client.premium_last_minute)} in the last minute"
    paragraphs = [
        ("Away", detail.notice, "logged_off"),
        ("Rejecting", detail.why_rejected, "blocked"),
        ("Probation", _probation(client), "blocked"),
        ("Fault", client.fault and f"{client.fault}, simulated on its link", "late"),
        ("If lost" if logged_on else "Now", detail.would_cancel, ""),
        *(("" if n else "Connect", line, "accent") for n, line in enumerate(detail.connect) if not logged_on),
        ("Trading", pace if client.order_rate or client.premium_last_minute else "", ""),
        ("Heartbeat", detail.policy, ""),
        ("Prices", "protected against fat fingers and drill-through" * client.price_protection, ""),
        ("So far", ", ".join(totals) + f"; the last was {client.last_reject}" * bool(client.last_reject), ""),
    ]
    lines = [ladder(detail, width)] if logged_on else []
    for label, text, tone in paragraphs:
        if text:
            lines += wrap([Span(label.ljust(_LABEL_WIDTH), "muted"), Span(text, tone)], width, _LABEL_WIDTH)
    names = (
        [Span(client.id, "bold")],
        [Span(f"{client.efid}, {client.firm}", "muted")],
        api(client),
        [STATES[client.state]],
    )
    alert = [formats.alert(client.alert)] if client.alert else BLANK
    if client.state == "offline" and detail.connect:
        note = "free for your own program; i opens this to copy"
    else:
        note = "" if client.last_heard is None else f"last heard {formats.duration(client.last_heard)} ago"
    closest = closest_call(client)
    edge = joined(
        [[Span("closest call ", "muted"), closest] if closest.text else BLANK, [Span(note, "muted")]], " · "
    )
    return Contents(joined([*names, alert], " · "), lines, edge)


def _probation(client: ClientRow) -> str:
    if not client.probation_ends:
        return ""
    return (
        f"{client.probation_rate:,} orders and quotes a second, until {formats.clock(client.probation_ends)}"
    )


def ladder(detail: ClientDetail, width: int) -> Line:
    """`heard ━━━━━ request 3s ━━●─── logoff 3.5s`. Evenly spaced, or half a second would not show."""
    tone = "late" if detail.client.state == "late" else "live"
    labels = [f" {rung.label} {round(rung.at, 1):g}s " for rung in detail.ladder]
    labels[-1] = labels[-1].rstrip()
    line = [Span("heard ", tone)]
    length = max(2, (width - len("heard ") - len("".join(labels))) // len(labels))
    start = 0.0
    for rung, label in zip(detail.ladder, labels, strict=True):
        if detail.position >= rung.at:
            line += [Span("━" * length, tone), Span(label, f"{tone} bold")]
        elif detail.position >= start:
            done = int(length * (detail.position - start) / (rung.at - start))
            line += [Span("━" * done + "●", tone), Span("─" * (length - done - 1), "border"), Span(label)]
        else:
            line += [Span("─" * length, "border"), Span(label, "muted")]
        start = rung.at
    return line


def resting(detail: ClientDetail, width: int, height: int) -> Contents:
    client = detail.client
    lines = Grid(_RESTING).lines(detail.resting[:height], width)
    totals = [Span(f"{counted(client.quotes, 'quote')}, {counted(client.orders, 'order')}", "muted")]
    empty = hint("Nothing. Its quotes and orders appear here while they are on the book.", width)
    return Contents(
        [Span("Resting", "bold"), Span(" · and what goes if it is lost", "muted")],
        lines or empty,
        totals if lines else BLANK,
    )


def traffic(detail: ClientDetail, width: int, height: int) -> Contents:
    newest = [message for message in reversed(detail.messages) if not message.heartbeat][:height]
    lines = [messages.one_line(message) for message in newest]
    empty = hint("Its messages appear here, except heartbeats. A replay has no messages.", width)
    return Contents([Span("Messages", "bold")], lines or empty, [Span("Enter decodes them", "muted")])
