"""What is halted, blocked or tripped, and how near each limit is."""

from typing import Any

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Line, Span, wrap
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.money import MULTIPLIER, short_money
from mock_exchange.control import verbs
from mock_exchange.control.answers.risk import BlockRow, HaltRow, LimitRow
from mock_exchange.control.answers.status import VenueStatus

CONTROLS = {
    "kill-switch": "Kill Switch",
    "block": "Block New Orders",
    "risk-monitor": "Risk Monitor",
    "duplicate": "Duplicates",
    "daily-limit": "Daily limit",
}
_STATES = {
    "ok": Span("● ok", "live"),
    "near": Span("▲ near", "late bold"),
    "tripped": Span("■ tripped", "blocked bold"),
}


def _window(row: LimitRow) -> str:
    return "day" if row.window_seconds is None else f"{row.window_seconds:g} s"


def _amount(figure: float, premium: int | None) -> str:
    return f"{figure:,.0f}" if premium is None else short_money(premium)


def _gauge(row: LimitRow) -> list[Span]:
    return [*formats.gauge(row.share, 14, _STATES[row.state].tone)]


BLOCKS: list[Column[BlockRow]] = [
    Column("CONTROL", "kind", lambda row: Span(f"■ {CONTROLS[row.kind]}", "blocked")),
    Column("SCOPE", "scope", lambda row: Span(row.scope, "bold")),
    Column("SINCE", "since", lambda row: Span(formats.clock(row.since), "muted"), drop=3),
    Column("SET BY", "set_by", lambda row: row.set_by, drop=1),
    Column("WHO CAN LIFT IT", "lifted_by", lambda row: row.lifted_by, drop=2),
    Column("WHY", "reason", lambda row: Span(row.reason, "muted"), width=12, fill=True),
]

HALTS: list[Column[HaltRow]] = [
    Column("UNDERLYING", "underlying", lambda row: Span(f"‖ {row.underlying}", "late bold")),
    Column("SINCE", "since", lambda row: Span(formats.clock(row.since), "muted"), drop=2),
    Column("SET BY", "set_by", lambda row: row.set_by, drop=1),
    Column("WHY", "reason", lambda row: Span(row.reason, "muted"), width=12, fill=True),
]

LIMITS: list[Column[LimitRow]] = [
    Column("CONTROL", "control", lambda row: Span(CONTROLS[row.control], "muted"), drop=4),
    Column("FIRM", "firm", lambda row: Span(row.firm, "muted"), drop=6),
    Column("SCOPE", "scope", lambda row: Span(row.scope, "bold")),
    Column("MEASURE", "measure", lambda row: row.measure),
    Column("OVER", "window_seconds", lambda row: Span(_window(row), "muted"), right=True, drop=3),
    Column("USED", "used", lambda row: _amount(row.used, row.used_premium), width=7, right=True, drop=5),
    Column("LIMIT", "limit", lambda row: _amount(row.limit, row.limit_premium), right=True, drop=2),
    Column("", None, _gauge, drop=1),
    Column("USE", "share", lambda row: f"{row.share:.0%}", width=4, right=True, largest_first=True),
    Column("STATE", "state", lambda row: _STATES[row.state], width=9),
]


def _who_and_why(row: BlockRow | HaltRow) -> Line:
    why = f": {row.reason}" if row.reason else ", who gave no reason."
    return [Span(f"Set by {row.set_by} at {formats.clock(row.since)}{why}")]


def _whose(row: LimitRow) -> Line:
    if row.ceiling is None:
        return [Span("The firm set this limit itself, and can remove it.")]
    most = _amount(row.ceiling, None if row.limit_premium is None else round(row.ceiling * MULTIPLIER))
    return [Span(f"The firm tightened this limit itself, and can put it back to {most}.")]


def explain(row: BlockRow | HaltRow | LimitRow, width: int, height: int) -> Contents:
    paragraphs: list[Line]
    if isinstance(row, HaltRow):
        control = "Trading halt"
        resume = Span(f":resume {row.underlying}", "accent")
        paragraphs = [_who_and_why(row), [Span("The Trade Desk can end it, with U or "), resume]]
    elif isinstance(row, BlockRow):
        control = CONTROLS[row.kind]
        paragraphs = [
            _who_and_why(row),
            [Span(f"Who can lift it: {row.lifted_by}, with "), Span(f":{row.command}", "accent")],
        ]
    else:
        control = CONTROLS[row.control]
        period = "today" if row.window_seconds is None else f"in the last {_window(row)}"
        amounts = _amount(row.used, row.used_premium), _amount(row.limit, row.limit_premium)
        used = f"{row.measure}: {' of '.join(amounts)} {period}"
        used += f", in premium; it is set as {row.limit:,.0f} in notional" * (row.limit_premium is not None)
        paragraphs = [[Span(f"{row.firm}, {used}  "), _STATES[row.state]]]
        paragraphs += [_whose(row)] * row.tightened
    scope = row.underlying if isinstance(row, HaltRow) else row.scope
    title = [Span(control, "bold"), Span(f" · {scope}", "muted")]
    return Contents(title, [line for paragraph in paragraphs for line in wrap(paragraph, width)])


class RiskView(View):
    key = "5"
    summary = "Risk: halts, blocks, trips and limits"
    ticker = False

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "risk")
        no_blocks = (
            "Nothing is blocked. A block, or a risk control that trips, appears here until it is lifted."
        )
        no_limits = "No limits are set. Risk Monitor, duplicate and daily limits each get a gauge here."
        self._halts = LiveTable(
            "halts", "Halts", HALTS, self.rows_of(verbs.Halts()), empty="Nothing is halted."
        )
        self._blocks = LiveTable(
            "blocks", "Blocks and trips", BLOCKS, self.rows_of(verbs.Blocks()), empty=no_blocks
        )
        self._limits = LiveTable("limits", "Limits", LIMITS, self.rows_of(verbs.Limits()), empty=no_limits)
        self.tables = [self._halts, self._blocks, self._limits]
        self._halts.active = self._limits.active = False
        self._arriving = True
        self._explanation = Panel(explain, "Details", "explanation")

    def compose(self) -> ComposeResult:
        yield from self.tables
        yield self._explanation

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        self._arriving = verb is None

    async def load(self, status: VenueStatus, *, paused: bool) -> None:
        halts = len(status.halted_underlyings)
        if self._arriving:  # start on whatever is in force
            self._arriving = False
            self.activate(self._blocks if status.blocks else self._halts if halts else self._limits)
        # An empty table stays on screen while it has the cursor, so that no key lands in another table.
        self._halts.display = bool(halts) or self._halts.active
        self._halts.fit_rows(halts, least=1 if halts else 2)
        self._blocks.fit_rows(status.blocks + 1)
        await super().load(status, paused=paused)

    async def load_details(self, row: BlockRow | HaltRow | LimitRow | None) -> None:
        self._explanation.show(row)
