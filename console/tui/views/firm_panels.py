"""The pictures in the Firms view: one firm's history, and the wall that has a tile for each firm."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from console.tui import formats
from console.tui.spans import BLANK, Line, Span, fit, joined, spread, squeezed, width_of
from console.tui.views.events import incident_sign
from console.tui.widgets import charts
from console.tui.widgets.panel import MARGINS, Contents, framed
from mock_exchange.basics.money import short_money
from mock_exchange.basics.text import counted
from mock_exchange.control.trading_views import FirmHistory, FirmRow
from mock_exchange.control.views import EventRow

_LABEL_WIDTH = 10
_DOTS = 8  # clients, beyond which they are counted
_TILE_WIDTH, _TILE_HEIGHT = 52, 9  # at least
_CALM = ("live", "muted")  # tones
MOST_TILES = 12


def clients(row: FirmRow) -> list[Span]:
    offline = row.clients - row.live - row.late - row.logged_off
    states = (row.live, "●", "live"), (row.late, "▲", "late"), (row.logged_off, "✖", "logged_off")
    present = [(count, sign, tone) for count, sign, tone in (*states, (offline, "○", "muted")) if count]
    if row.clients <= _DOTS:
        return [Span(sign * count, tone) for count, sign, tone in present]
    return joined(([Span(f"{sign}{count:,}", tone)] for count, sign, tone in present), " ")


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
    title = [Span(record.firm, "bold"), Span(f" · the last {minutes:.0f} minutes", "muted")]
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


# The wall


class Tile(NamedTuple):
    firm: FirmRow
    premium: Sequence[int]  # its history
    selected: bool


def wall(tiles: Sequence[Tile], width: int, height: int) -> list[Line]:
    """All on one scale, so that the busiest stands out. If not all fit, those in trouble come first."""
    down = max(1, min(height // _TILE_HEIGHT, (len(tiles) + 2) // 3))
    across = max(1, min(width // _TILE_WIDTH, -(-len(tiles) // down)))
    if len(tiles) > down * across:
        tiles = sorted(tiles, key=lambda tile: (tile.firm.alert != "runaway", _tone(tile.firm) in _CALM))
    top = max((value for tile in tiles for value in tile.premium), default=0)
    lines: list[Line] = []
    for y in range(down):
        tall = (y + 1) * height // down - y * height // down
        row = [
            _tile(tile, (x + 1) * width // across - x * width // across, tall, top)
            for x, tile in enumerate(tiles[y * across : (y + 1) * across])
        ]
        lines += ([span for part in parts for span in part] for parts in zip(*row, strict=True))
    return lines


def _tone(row: FirmRow) -> str:
    if row.alert == "runaway" or row.logged_off:
        return "logged_off"
    return "blocked" if row.blocks else "late" if row.alert or row.late else "live" if row.live else "muted"


def _tile(tile: Tile, width: int, height: int, top: int) -> list[Line]:
    row, room, tone = tile.firm, width - MARGINS, _tone(tile.firm)
    calm = tone in _CALM
    words = row.efids[0], formats.round_figure(row.premium_last_minute)
    stretch = 2 if sum(len(charts.large(word, 2)[0]) for word in words) + 3 <= room else 1
    figure = "muted" if not row.premium_last_minute else "text" if calm else tone
    headline = [
        spread([Span(name, tone)], [Span(sum_, figure)], room)
        for name, sum_ in zip(*(charts.large(word, stretch) for word in words), strict=True)
    ]
    facts = [
        (0, clients(row)),
        (1, [Span(f"{row.order_rate:,.1f}", "bold"), Span(" orders/s", "muted")]),
        (2, [Span("net ", "muted"), formats.net(row.net_contracts)]),
    ]
    caption = [Span("dollars in the last minute", "muted")]
    lines: list[Line] = [*headline, spread(squeezed(facts, room - width_of(caption) - 2), caption, room)]
    lines = [BLANK, *lines] if height - len(lines) > 5 else lines
    chart = charts.bars(tile.premium or [0], room, max(1, height - 2 - len(lines)), top)
    lines += ([Span(line, "bid" if calm else tone)] for line in chart)
    name = Span(f"{'▸ ' * tile.selected}{row.name}", "accent bold" if tile.selected else "bold")
    limit = nearest_limit(row)
    contents = Contents(
        joined([[name], trouble(row)], " · "), lines, limit and [Span("limit ", "muted"), *limit]
    )
    return framed(contents, width, height, "border" if calm else tone)
