"""How a firm is drawn: its clients, its trouble, its nearest limit and its history."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import timedelta

from console.tui import formats
from console.tui.spans import BLANK, Line, Span, fit, joined
from console.tui.views.events import incident_sign
from console.tui.widgets import charts
from console.tui.widgets.panel import Contents
from mock_exchange.basics.money import short_money
from mock_exchange.basics.text import counted
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.trading import FirmHistory, FirmRow

_LABEL_WIDTH = 10
_DOTS = 8  # a firm with more clients shows a count instead of dots


def clients(row: FirmRow) -> list[Span]:
    offline = row.clients - row.live - row.late - row.logged_off
    return formats.client_cells(row.live, row.late, row.logged_off, offline, _DOTS)


def trouble(row: FirmRow) -> list[Span]:
    blocks = [Span("■" if row.alert else f"■ {counted(row.blocks, 'block')}", "blocked bold")]
    return joined([[formats.alert(row.alert)] if row.alert else BLANK, blocks if row.blocks else BLANK], " ")


def nearest_limit(row: FirmRow) -> list[Span]:
    if (share := row.nearest_limit_share) is None:
        return []
    tone = "blocked" if share >= 1 else "late" if share >= 0.75 else "live"
    return [*formats.gauge(share, 8, tone), Span(f"{share:5.0%}")]


# One firm's history


def history(record: FirmHistory, width: int, height: int) -> Contents:
    room, roomy = max(1, width - _LABEL_WIDTH), height >= 7
    airy = height >= 16
    marks = _marks(record, room, 2 if height >= 12 else 1)
    spare = height - len(marks) - roomy - airy
    lower = max(1, spare // 3)
    rate = f"{max(record.orders) / record.step_seconds:,.1f}/s"
    lines = [
        *_chart(
            ["traded", short_money(max(record.premium))], record.premium, room, max(1, spare - lower), "bid"
        ),
        *[BLANK] * airy,
        *_chart(["orders", rate], record.orders, room, lower, "accent"),
        *([Span(" " * _LABEL_WIDTH), *line] for line in [*marks, *[_axis(record, room)] * roomy]),
    ]
    minutes = len(charts.steps(len(record.orders), min(room, len(record.orders)))) * record.step_seconds / 60
    title = [Span(record.name, "bold"), Span(f" · the last {minutes:.0f} minutes", "muted")]
    note = f"{short_money(sum(record.premium))} traded, {counted(sum(record.orders), 'order')}"
    return Contents(title, lines, [Span(f"{note}; a bar is {record.step_seconds} s", "muted")])


def _chart(labels: list[str], values: Sequence[int], width: int, height: int, tone: str) -> list[Line]:
    """The labels are its name, and what its tallest bar stands for."""
    margin = [Span(labels[0], tone), Span(labels[1], "muted"), *[Span("")] * height]
    rows = charts.bars(values, width, height, max(values))
    return [[*fit([label], _LABEL_WIDTH), Span(row, tone)] for label, row in zip(margin, rows, strict=False)]


def _mark(event: EventRow) -> Span:
    sign = incident_sign(event.kind)
    words = f"{event.client} off" if event.kind == "logoff" else event.facts.get("alert", event.kind)
    return sign._replace(text=f"{sign.text} {words}")


def _marks(record: FirmHistory, width: int, rows: int) -> list[Line]:
    """Each event's sign stands under its bar. Its words follow the sign, or go before it if they must."""
    steps = charts.steps(len(record.orders), width)
    cells = [[Span(" ")] * width for _ in range(rows)]
    placed = []
    for number, event in enumerate(record.events):
        step = (event.time - record.start) // timedelta(seconds=record.step_seconds)
        if step >= steps[0]:
            row, x, mark = cells[number % rows], min(bisect_left(steps, step), width - 1), _mark(event)
            row[x] = mark._replace(text=mark.text[0])
            placed.append((row, x, mark))
    for row, x, mark in reversed(placed):
        words = f"{mark.text[1:]} "
        for start in (x + 1, x - len(words)):
            free = row[max(0, start) : start + len(words)] == [Span(" ")] * len(words)
            if free and row[x].text == mark.text[0]:
                row[start : start + len(words)] = [mark._replace(text=char) for char in words]
                break
    return [*cells]


def _axis(record: FirmHistory, width: int) -> Line:
    """The time, at each whole minute."""
    steps, text = charts.steps(len(record.orders), width), ""
    for step in dict.fromkeys(steps):
        time, x = record.start + timedelta(seconds=step * record.step_seconds), bisect_left(steps, step)
        if time.second < record.step_seconds and len(text) <= x <= width - 6:
            text = f"{text:{x}}╵{formats.clock(time)[:5]}"
    return [Span(text, "muted")]
