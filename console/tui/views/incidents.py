"""Incidents, the active ones first, with the selected one's progress. The alerts are beneath them."""

from datetime import datetime
from typing import Any

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, hanging, joined, width_of, wrap
from console.tui.views import alerts, firm_panels
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.money import loss_and_turnover, money, short_money
from mock_exchange.basics.text import counted, some_of
from mock_exchange.control import verbs
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow

STATES = {
    "active": Span("‼ active", "logged_off bold"),
    "contained": Span("■ contained", "blocked"),
    "closed": Span("✔ closed", "muted"),
}
_EVERY_INCIDENT, _EVERY_ALERT = verbs.Incidents(all=True), verbs.Alerts(all=True)


def next_step(row: IncidentRow) -> list[Span]:
    """An incident's next step, with the key that takes it."""
    if row.request and row.state == "contained":
        return [Span("U", "accent bold"), Span(" let it back in, as it asks", "bold")]
    match row.next:
        case "stop":
            key, words = "!", "stop it"
        case "log-off":
            key, words = "O", "log them off"
        case "review":
            key, words = "V", f"review {counted(row.to_review, 'trade')}"
        case "let-back-in":
            key, words = "U", "let it back in"
        case "close":
            key, words = "C", "close it"
        case "wait":
            return [Span("mend the journal" if row.kind == "halt" else "wait for a logon", "muted")]
        case None:
            return []
    return [Span(key, "accent bold"), Span(f" {words}")]


def _loss(row: IncidentRow) -> Span:
    if row.loss is None:
        return Span("no market", "muted")
    if row.loss < 0:
        return Span(f"gain {short_money(-row.loss)}", "muted")
    return formats.money(row.loss) if row.trades else Span("-", "muted")


def _what(row: IncidentRow) -> Span:
    return Span(row.title, {"active": "bold", "closed": "muted"}.get(row.state, ""))


COLUMNS: list[Column[IncidentRow]] = [
    Column("ID", "id", lambda row: Span(str(row.id), "muted"), right=True),
    Column("STATE", "state", lambda row: STATES[row.state], width=11),
    Column("WHAT", "title", _what, 26, fill=True),
    Column("BEGAN", "began", lambda row: Span(formats.clock(row.began), "muted"), drop=4),
    Column("LOSS", "loss", _loss, right=True, drop=2, largest_first=True),
    Column("OWNER", "owner", lambda row: row.owner or Span("-", "muted"), drop=3),
    Column("NEXT", "next", next_step, drop=1),
]


def _progress(row: IncidentRow, width: int) -> list[Line]:
    def stage(name: str, done: datetime | None, *, timed: bool = False) -> list[Span]:
        if done is None:
            return [Span(f"○ {name}", "muted")]
        took = f" {formats.duration((done - row.began).total_seconds())}" * timed
        return [Span("✔ ", "live"), Span(name), Span(took, "muted")]

    found = "put right" if row.recovered else "no errors"
    stages = [
        stage("noticed", row.noticed, timed=True),
        stage("stopped", row.contained, timed=True),
        [Span(f"○ {row.to_review:,} to review", "muted")]
        if row.to_review
        else stage(found if row.contained else "review", row.contained),
        stage("back in", row.back),
        stage("closed", row.closed),
    ]
    roomy = [span for each in stages for span in (Span(" ── ", "muted"), *each)][1:]
    if width_of(roomy) <= width:
        return [roomy]
    close = joined(stages, "  ")
    return [close] if width_of(close) <= width else [joined(stages[:2], "  "), joined(stages[2:], "  ")]


def _button(row: IncidentRow) -> list[Span]:
    """The next step's key and words, for a mouse or a finger. A narrow table has no room for them."""
    match next_step(row):
        case [key, words]:
            click = f"screen.press({key.text!r})"
            return [Span(f" {key.text} {words.text} ", "accent bold reverse", click)]
    return []


def in_full(row: IncidentRow, width: int, height: int) -> Contents:
    facts = [
        Span(f"Began {formats.clock(row.began)} · ", "muted"),
        Span(loss_and_turnover(row.loss, row.turnover)),
    ]
    facts += [Span(f" · {money(row.recovered)} recovered", "live")] * (row.recovered > 0)
    facts += [Span(f" · {some_of(row.clients, 4)}", "muted")] * (len(row.clients) > 1)
    if row.closed:
        ending = [Span(f"Closed by {row.closed_by or 'itself'}: ", "muted"), Span(row.cause or "")]
    else:
        ending = [Span("Next: ", "muted"), Span(str(row.next_step).replace("`", ""))]
    lines = [*_progress(row, width), facts, *wrap(ending, width, 2)]
    notes = hanging(
        ([Span(f"{formats.clock(each.time)} {each.by}: ", "muted"), Span(each.text)] for each in row.notes),
        width,
    )
    room = max(0, height - len(lines))
    hidden = "Enter for every note" if len(notes) > room else "Enter opens its report"
    owner = [Span(f"{row.owner or 'nobody'} has it", "muted")] if row.state != "closed" else BLANK
    title = joined([[Span(f"Incident {row.id}", "bold")], [Span(row.title)], owner], " · ")
    note = joined([_button(row), [Span(hidden, "muted", "screen.press('enter')")]])
    return Contents(title, [*lines, *notes[max(0, len(notes) - room) :]], note)


def _details(row: IncidentRow | AlertRow, width: int, height: int) -> Contents:
    return in_full(row, width, height) if isinstance(row, IncidentRow) else alerts.in_full(row, width, height)


class IncidentsView(View):
    key = "9"
    summary = "Incidents and alerts: what needs an operator, and who has it"
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "incidents")
        self.tables = [
            LiveTable(
                "incidents",
                "Incidents",
                COLUMNS,
                self.rows_of(_EVERY_INCIDENT),
                empty="No incidents. A runaway, a lost link or a trip stays here until it is closed.",
            ),
            LiveTable(
                "alerts",
                "Alerts",
                alerts.COLUMNS,
                self.rows_of(_EVERY_ALERT),
                empty="No alerts. Each stays open here until somebody acknowledges it.",
            ),
        ]
        self.tables[1].active = False
        self._details = Panel(_details, "Details", "incident")
        self._history = Panel(firm_panels.history, "History", "history")

    def compose(self) -> ComposeResult:
        yield self.tables[0]
        yield self._details
        yield self.tables[1]
        yield self._history

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        of_alerts = isinstance(verb, verbs.Alerts)
        self.rescope(self.tables[0], verb if verb and not of_alerts else _EVERY_INCIDENT)
        self.rescope(self.tables[1], verb if verb and of_alerts else _EVERY_ALERT)
        self.activate(self.tables[of_alerts])

    async def load_details(self, row: IncidentRow | AlertRow | None) -> None:
        self._details.show(row)
        verb = self._history_of(row) if row and self._history.display else None
        self._history.show(await self.poller.ask(verb) if verb else None)

    def _history_of(self, row: IncidentRow | AlertRow) -> verbs.History | None:
        """Of its server or its one firm, unless that has since left the configuration."""
        names = self.poller.names.by_placeholder
        server, firms = (row.server, row.firms) if isinstance(row, IncidentRow) else (None, [row.firm or ""])
        if server and server in names["CLIENT|SERVER"]:
            return verbs.History(server=server)
        return verbs.History(firm=firms[0]) if len(firms) == 1 and firms[0] in names["FIRM"] else None
