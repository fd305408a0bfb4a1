"""The audit trail, newest first."""

from typing import Any

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, joined, wrap
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.money import money
from mock_exchange.control import verbs
from mock_exchange.control.answers.events import EventDetail, EventRow
from mock_exchange.control.answers.paging import Window

NEWEST_FIRST = Window(sort="seq", descending=True)
_LEVELS = {"info": Span("·", "muted"), "warning": Span("▲", "late"), "alert": Span("✖", "logged_off")}


def incident_sign(kind: str) -> Span:
    """For the mark of an event on a chart, or on a replay's bar."""
    if kind in ("alert", "runaway", "halt"):
        return Span("‼", "logged_off bold")
    return Span("✖", "logged_off") if kind == "logoff" else Span("■", "blocked")


def _who(row: EventRow) -> Span:
    return Span(row.client or row.efid or row.firm or "", "bold")


def _sentence(row: EventRow) -> Span:
    return Span(row.text, "" if row.level == "info" else _LEVELS[row.level].tone)


COLUMNS: list[Column[EventRow]] = [
    Column("TIME", "seq", lambda row: [Span(formats.clock(row.time, 1) + " ", "muted"), _LEVELS[row.level]]),
    Column("KIND", "kind", lambda row: Span(row.kind, "muted"), drop=2),
    Column("WHO", "client", _who, width=9),
    Column("OPERATOR", "operator", lambda row: Span(row.operator or "", "accent"), drop=1),
    Column("WHAT HAPPENED", "text", _sentence, width=60, fill=True),
]


def _byline(row: EventRow) -> Line:
    by = [Span("by ", "muted"), Span(row.operator, "accent")] if row.operator else BLANK
    return joined([by, [Span("reason: ", "muted"), Span(row.reason)] if row.reason else BLANK])


def _heading(row: EventRow) -> Line:
    who = [_who(row)] if _who(row).text else BLANK
    return joined([[Span(formats.moment(row.time))], [Span(row.kind)], who], " · ")


def in_full(row: EventRow, width: int, height: int) -> Contents:
    lines = wrap(joined([[_sentence(row)], _byline(row)]), width)
    return Contents(_heading(row), lines, [Span("Enter opens its details", "muted")])


def _fact(name: str, value: object) -> str:
    return money(value) if "premium" in name and isinstance(value, int | float) else str(value)


def story(detail: EventDetail) -> tuple[Line, list[Line]]:
    """A title, and everything that is known about an event."""
    event = detail.event
    facts = {name.replace("_", " "): value for name, value in event.facts.items()}
    indent = max(map(len, facts), default=0) + 2
    sections: dict[str, list[Line]] = {
        "What led up to it": [
            [Span(formats.clock(time, 3) + "  ", "muted"), Span(text)] for time, text in detail.timeline
        ],
        "Figures": [
            [Span(name.ljust(indent), "muted"), Span(_fact(name, value))] for name, value in facts.items()
        ],
        "What it touched": [[Span(line)] for line in detail.lines],
    }
    lines: list[Line] = [[_sentence(event)]]
    lines += filter(None, [_byline(event)])
    for heading, section in sections.items():
        if section:
            lines += [BLANK, [Span(heading, "accent bold")], *section]
    return _heading(event), lines


class EventsView(View):
    key = "6"
    summary = "Events: the audit trail"
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "events")
        empty = "Logons, logoffs, mass cancels, trips and every operator's actions are recorded here."
        self.tables = [
            LiveTable(
                "events",
                "Events",
                COLUMNS,
                self.rows_of(verbs.Events()),
                empty=empty,
                follows=True,
                order=NEWEST_FIRST,
            )
        ]
        self._in_full = Panel(in_full, "Event", "in-full")

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._in_full

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        self.rescope(self.table, verb or verbs.Events())

    async def load_details(self, row: EventRow | None) -> None:
        self._in_full.show(row)


def ticker_line(row: EventRow, width: int) -> Line:
    who = _who(row)
    time = Span(f" {formats.clock(row.time, 1)} ", "muted")
    return [time, _LEVELS[row.level], who._replace(text=f" {who.text:{width}} "), _sentence(row)]
