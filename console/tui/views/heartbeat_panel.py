"""A client's last five minutes: its silences and round trips, each against the time that it is allowed."""

from collections.abc import Sequence
from itertools import groupby

from console.tui import formats
from console.tui.spans import Line, Span, fit, wrap
from console.tui.widgets import charts
from console.tui.widgets.panel import Contents, hint
from mock_exchange.basics.text import counted
from mock_exchange.control.answers.clients import ClientDetail, ClientRow, HeartbeatHistory, ShorterN

_LABEL_WIDTH = 9
_MARKS = {"fault": Span("~", "late bold"), "logoff": Span("✖", "logged_off bold")}
_SCALE = 1_000
_LABEL_SHIFT = 7  # cells. Further from its end of the axis, a time would mislead, and is left out


def closest_call(row: ClientRow) -> Span:
    if row.closest_call is None:
        return Span("")
    tone = _tone(row.closest_call, row.x)
    return Span(_short(row.closest_call), "muted" if tone == "live" else f"{tone} bold")


def heartbeats(detail: ClientDetail, width: int, height: int) -> Contents:
    history, client = detail.history, detail.client
    title = [Span("Heartbeats", "bold"), Span(f" · {client.id}, the last 5 minutes", "muted")]
    if history is None or client.x is None:
        text = "Its silences and round trips appear here once it has logged on, except in a replay."
        return Contents(title, hint(text, width))
    room = max(1, width - _LABEL_WIDTH)
    steps = _steps(len(history.silences), room)
    tones = [_tone(min(_known(history.left, each), default=None), client.x) for each in steps]
    words = [part for line in _what_if(history, client) for part in wrap(line, width, _LABEL_WIDTH)]
    words = words[: max(0, height - 3)]
    spare = height - len(words) - 1
    lower = max(1, spare // 2) if any(each is not None for each in history.round_trips) else 1
    lines = [
        *_chart("silence", history.silences, history.stale_seconds, steps, tones, max(1, spare - lower)),
        *_chart("answer", history.round_trips, client.x, steps, tones, lower),
        _axis(history, steps),
        *words,
    ]
    return Contents(title, lines, [Span("a full bar is a logoff", "muted")])


def _tone(left: float | None, x: float | None) -> str:
    """A bar's colour, which changes when half of the time to answer is used, and again at three quarters."""
    if left is None or x is None or left > x / 2:
        return "live"
    return "late" if left > x / 4 else "logged_off"


def _short(seconds: float) -> str:
    return f"{seconds * 1_000:.0f}ms" if seconds < 0.9995 else f"{seconds:,.1f}s"


def _steps(count: int, width: int) -> list[range]:
    """The steps that each cell stands for. A narrow chart leaves none out."""
    return [
        range(x * count // width, max((x + 1) * count // width, x * count // width + 1)) for x in range(width)
    ]


def _known(values: Sequence[float | None], steps: range) -> list[float]:
    return [value for step in steps if (value := values[step]) is not None]


def _chart(
    name: str, values: Sequence[float | None], most: float, steps: list[range], tones: list[str], height: int
) -> list[Line]:
    """A full bar is a logoff. Its scale stands under its name, if there is room."""
    shares = (max(_known(values, each), default=0) / most for each in steps)
    rows = charts.bars(
        [max(round(share * _SCALE), share > 0) for share in shares], len(steps), height, _SCALE
    )
    labels = [Span(name), Span(f"of {most:g} s", "muted"), *[Span("")] * height]
    return [
        [*fit([label], _LABEL_WIDTH), *_toned(row, tones)] for label, row in zip(labels, rows, strict=False)
    ]


def _toned(row: str, tones: list[str]) -> Line:
    cells = [(char, "border" if char == "·" else tone) for char, tone in zip(row, tones, strict=True)]
    return [
        Span("".join(char for char, _ in run), tone) for tone, run in groupby(cells, lambda cell: cell[1])
    ]


def _axis(history: HeartbeatHistory, steps: list[range]) -> Line:
    """Each fault and logoff under its bar. The times at the two ends move inwards to make room for them."""
    free = Span(" ")
    cells = [free] * len(steps)
    for step, mark in sorted(history.marks, key=lambda each: each[1] == "logoff"):
        cells[next(x for x, each in enumerate(steps) if step in each)] = _MARKS[mark]
    width = len(cells)
    began = formats.clock(history.start)[:5]
    for label, starts in (("now", range(width - 3, -1, -1)), (began, range(width - 4))):
        for x in starts[:_LABEL_SHIFT]:
            if all(cell is free for cell in cells[max(0, x - 1) : x + len(label) + 1]):
                cells[x : x + len(label)] = [Span(char, "muted") for char in label]
                break
    return [Span(" " * _LABEL_WIDTH), *cells]


def _what_if(history: HeartbeatHistory, client: ClientRow) -> list[Line]:
    def line(label: str, text: str, tone: str = "") -> Line:
        return [Span(label.ljust(_LABEL_WIDTH), "muted"), Span(text, tone)]

    now = f"n = {client.n:g}" if history.shorter else "if lost"
    return [
        line(now, f"its quotes can be stale for {history.stale_seconds:g} s"),
        *(line(f"n = {each.n:g}", _verdict(each), "late" * bool(each.logoffs)) for each in history.shorter),
    ]


def _verdict(shorter: ShorterN) -> str:
    logoffs = counted(shorter.logoffs, "more logoff") if shorter.logoffs else "no more logoffs"
    doubt = f" ({shorter.quiet_spells:,} unknown)" * bool(shorter.quiet_spells)
    return f"would be {shorter.stale_seconds:g} s, with {logoffs}{doubt}"
