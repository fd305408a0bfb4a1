"""The exchange's answers, for a shell: as text for a person, or as JSON or CSV for a program."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import msgspec
from rich.cells import cell_len

from console.output import handover
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted, interest, printable
from mock_exchange.control.answers.clients import (
    ClientDetail,
    ClientRow,
    HeartbeatHistory,
    MessageRow,
    ScriptRow,
    ServerRow,
)
from mock_exchange.control.answers.events import EventDetail, EventRow
from mock_exchange.control.answers.exercises import ExerciseProgress
from mock_exchange.control.answers.incidents import AlertRow, HandoverSummary, IncidentRow
from mock_exchange.control.answers.market import (
    BookDetail,
    ChainRow,
    Depth,
    OrderRow,
    OrderStepRow,
    SeriesRow,
    SymbolRow,
    TradeRow,
)
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.risk import BlockRow, HaltRow, LimitRow
from mock_exchange.control.answers.status import OperatorRow, VenueStatus
from mock_exchange.control.answers.trading import ErrorRow, FirmRow, MarketRow, PositionRow, TapeRow
from mock_exchange.control.command import Command
from mock_exchange.control.tabular import to_csv

_ESCAPES = {code: f"\\x{code:02x}" for code in (0, *range(2, 0x20), *range(0x7F, 0xA0))}
_COLUMNS: dict[type, tuple[str, ...]] = {
    ClientRow: (
        "id",
        "efid",
        "api",
        "mode",
        "state",
        "last_heard",
        "closest_call",
        "quotes",
        "orders",
        "on_loss",
        "fault",
        "blocked",
        "order_rate",
        "premium",
        "alert",
    ),
    OrderRow: ("client", "id", "efid", "series", "side", "quantity", "price", "tif", "at_risk"),
    SeriesRow: ("series", "bid_size", "bid", "ask", "ask_size", "last", "volume"),
    ChainRow: (
        *("underlying", "expiry", "call_volume", "call_last", "call_bid", "call_ask"),
        *("strike", "put_bid", "put_ask", "put_last", "put_volume"),
    ),
    SymbolRow: ("symbol", "series", "underlying", "unit"),
    BlockRow: ("id", "kind", "scope", "set_by", "since", "lifted_by", "reason"),
    ScriptRow: ("client", "state", "message", "action", "count", "id", "order", "code", "text", "set_by"),
    MessageRow: ("time", "direction", "name", "fate", "text"),
    OrderStepRow: ("time", "what", "id", "filled", "open", "text"),
    HaltRow: ("underlying", "set_by", "since", "reason"),
    LimitRow: (
        *("control", "scope", "measure", "window_seconds", "used", "limit"),
        *("used_premium", "limit_premium", "state", "tightened"),
    ),
    IncidentRow: ("id", "state", "title", "began", "loss", "owner", "next_step"),
    ServerRow: (
        *("name", "health", "clients", "firms", "live", "late", "logged_off", "offline", "last_heard"),
        *("quotes", "orders", "incident"),
    ),
    AlertRow: ("id", "raised", "kind", "count", "ongoing", "acknowledged_by", "text"),
    FirmRow: (
        *("name", "efids", "clients", "live", "order_rate", "orders", "quotes", "resting_premium"),
        *("premium_last_minute", "premium", "net_contracts", "pnl", "nearest_limit_share", "alert"),
    ),
    MarketRow: (
        *("underlying", "price", "series", "quoted_share", "spread"),
        *("makers", "quotes", "thinning", "halted"),
    ),
    TapeRow: (
        *("number", "time", "series", "quantity", "price", "bid", "ask", "premium"),
        *("buyer", "seller", "aggressor", "status"),
    ),
    ErrorRow: (
        *("trade", "time", "series", "quantity", "price", "buyer", "seller"),
        *("theoretical", "verdict", "new_price", "reason"),
    ),
    PositionRow: ("efid", "series", "net", "bought", "sold", "premium", "net_premium", "pnl"),
    EventRow: ("seq", "time", "kind", "client", "text", "reason"),
    OperatorRow: ("name", "role", "firm", "keys", "logins"),
    Depth: ("price", "quantity", "owners"),
    TradeRow: ("time", "price", "quantity", "buyer", "seller", "aggressor"),
}
_FIGURES = ("price", "bid", "ask", "last", "strike", "theoretical")  # strings that line up like numbers
_BOLD, _RED, _GREEN, _YELLOW = 1, 31, 32, 33
_STYLES = {"live": _GREEN, "late": _YELLOW, "near": _YELLOW, "logged-off": _RED, "tripped": _RED}


def show(answer: Any, command: Command) -> None:
    if command.json:
        print_json(answer.rows if isinstance(answer, Page) else answer)
    elif isinstance(answer, Page):
        if command.raw:
            _message_log(answer.rows)
        elif command.csv:
            sys.stdout.write(to_csv(answer.rows, command.reply.record))
        else:
            _table(command.reply.record, answer.rows, f"No {command.request.verb}.")
    else:
        _describe(answer)


def _message_log(rows: Iterable[MessageRow]) -> None:
    """Print messages in the form of QuickFIX's log.

    The only control character kept is SOH, in a file or pipe.
    """
    for row in rows:
        fate = f" ({printable(row.fate)})" if row.fate else ""
        start = f"{row.time.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}{fate} : "
        if sys.stdout.isatty():
            _say(start + row.raw.replace("\x01", "|"))
        else:
            sys.stdout.buffer.write(f"{start}{row.raw.translate(_ESCAPES)}\n".encode("latin-1", "replace"))


def print_json(value: object) -> None:
    """Print JSON in ASCII, so that no byte of outside text reaches a terminal as it came."""
    print(
        json.dumps(msgspec.to_builtins(value), indent=2 if sys.stdout.isatty() else None).replace(
            "\x7f", "\\u007f"
        )
    )


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S.%f}"[:-3]


def outcome_lines(outcome: Outcome) -> list[str]:
    """Who else is acting on its target, its sentence, and each change or block that it involves."""
    return [
        *(str(each) for each in outcome.others if not outcome.done),
        outcome.text,
        *outcome.changes,
        *(
            f"\u00b7 {block.kind} on {block.scope}, set by {block.set_by}"
            f" at {local_time(block.since)[:-4]}: {block.reason}"
            for block in outcome.blocks
            if outcome.lifted
        ),
    ]


def _describe(answer: Any) -> None:
    match answer:
        case Outcome():
            _say(*outcome_lines(answer))
        case VenueStatus():
            _status(answer)
        case ExerciseProgress():
            _say(*exercise_lines(answer))
        case HandoverSummary():
            _say(*(line or " " for line, _ in handover.page(answer)))
        case ClientDetail(client=row):
            _table(ClientRow, [row], "")
            _say(f"\u00b7 {answer.policy}", f"\u00b7 {answer.would_cancel}")
            _say(*(f"\u00b7 {line}" for line in _what_if(answer.history)))
            _say(
                *(f"\u00b7 {line}" for line in (answer.why_rejected, answer.notice, *answer.connect) if line)
            )
            for message in answer.messages:
                fields = " ".join(f"{name}={value}" for name, value in message.fields)
                way, fate = ">" if message.inbound else "<", f" ({message.fate})" if message.fate else ""
                _say(f"{local_time(message.time)} {way} {message.name}{fate} {fields}")
        case EventDetail(event, timeline, lines):
            _say(
                *(f"{local_time(time)}  {text}" for time, text in [*timeline, (event.time, event.text)]),
                *lines,
            )
        case BookDetail(series, bids, asks, trades):
            _say(f"{series} offers")
            _table(Depth, asks[::-1], "None.")
            _say(f"{series} bids")
            _table(Depth, bids, "None.")
            _say("Last trades")
            _table(TradeRow, trades, "None.")


def exercise_lines(progress: ExerciseProgress) -> Iterator[str]:
    if progress.state == "none":
        yield "No drill has run on this venue since it started."
        return
    state = "has been running for" if progress.state == "running" else f"{progress.state} after"
    yield f"{progress.name}, by {progress.by}, {state} {progress.seconds:,.0f} s."
    yield from progress.lines
    if progress.call and not progress.call.answer:
        yield from (f"  answer {number}: {reply}" for number, reply in enumerate(progress.call.replies, 1))
    if progress.step:
        yield f"Waiting for: {progress.step}."
    yield from (f"Mistake: {each}" for each in progress.mistakes)
    if progress.debrief:
        yield "`debrief` shows what really happened."


def _what_if(history: HeartbeatHistory | None) -> Iterable[str]:
    if history:
        yield f"if it dies, its quotes can be stale for {history.stale_seconds:g} s"
        for each in history.shorter:
            yield (
                f"with n = {each.n:g} that would be {each.stale_seconds:g} s, and the last five minutes would"
                f" have had {counted(each.logoffs, 'more logoff')}"
                + f" ({each.quiet_spells:,} unknown)"
                * bool(each.quiet_spells)
            )


def _status(status: VenueStatus) -> None:
    _say(
        f"{status.comp_id} at {local_time(status.time)}",
        ", ".join(f"{title} on {status.host}:{port}" for title, port in status.gateways.items()) or None,
        f"{status.live} live, {status.late} late, {status.logged_off} logged off, {status.offline} offline",
        f"{interest(status.quotes, status.orders)} resting",
        f"{counted(status.trades, 'trade')}, {counted(status.blocks, 'block')} in force",
        f"{counted(status.active, 'incident')} active, {status.contained:,} contained",
        f"{counted(status.alerts, 'alert')} open",
        f"The worst: {status.banner.text}" if status.banner else None,
        f"The trading date is {status.trading_date}"
        + (
            f", and the venue is closed until {local_time(status.closed_until)}"
            if status.closed_until
            else ""
        ),
        f"Trading is halted in {', '.join(status.halted_underlyings)}" if status.halted_underlyings else None,
        status.halted and f"HALTED: {status.halted}",
    )


def _say(*lines: str | None) -> None:
    for line in filter(None, lines):
        print(printable(line))


def _table(kind: type, rows: Sequence[Any], if_empty: str) -> None:
    if not rows:
        _say(if_empty)
        return
    is_styled = _takes_styles()
    for number, line in enumerate(table_lines(kind, rows)):
        style = _STYLES.get(getattr(rows[number - 1], "state", "")) if number else _BOLD
        is_wanted = is_styled and style and (style == _BOLD or not os.environ.get("NO_COLOR"))
        print(f"\x1b[{style}m{line}\x1b[0m" if is_wanted else line)


def table_lines(kind: type, rows: Sequence[Any]) -> Iterator[str]:
    """Aligned by hand: a table can have 200,000 rows, and no cell may be cut short."""
    names = _COLUMNS[kind]
    lines = [
        [name.replace("_", " ").upper() for name in names],
        *([_cell(name, getattr(row, name)) for name in names] for row in rows),
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    to_right = [
        name.endswith(_FIGURES) or any(type(getattr(row, name)) in (int, float) for row in rows[:50])
        for name in names
    ]
    return ("  ".join(_padded(cells, widths, to_right)).rstrip() for cells in lines)


def _takes_styles() -> bool:
    """Whether to style the output. This follows Rich's rules without loading Rich, which is slow."""
    if os.environ.get("TERM", "").lower() in ("dumb", "unknown"):
        return False
    if (said := os.environ.get("TTY_COMPATIBLE")) in ("0", "1"):
        return said == "1"
    return bool(os.environ.get("FORCE_COLOR", sys.stdout.isatty()))


def _padded(cells: list[str], widths: list[int], to_right: list[bool]) -> Iterable[str]:
    for cell, width, right in zip(cells, widths, to_right, strict=True):
        padding = " " * (width - cell_len(cell))
        yield padding + cell if right else cell + padding


def _cell(name: str, value: object) -> str:
    match value:
        case None if name in ("pnl", "loss"):
            return "no market"
        case int() if "premium" in name or name in ("pnl", "loss"):
            return money(value)
        case float() if name.endswith("share"):
            return f"{value:.0%}"
        case float() if name == "closest_call":
            return f"{value:,.2f}"
        case None | False:
            return "-"
        case True:
            return "yes"
        case datetime():
            return local_time(value)
        case float():
            return f"{value:,.1f}".removesuffix(".0")
        case list():
            return printable(" ".join(value))
    return printable(str(value))
