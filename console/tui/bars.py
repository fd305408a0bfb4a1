"""The strips around the views, each a pure function of what the exchange last said."""

from collections.abc import Iterable, Sequence

from console.tui import formats
from console.tui.actions.keymap import Action
from console.tui.spans import BLANK, Line, Span, fit, joined, spread, squeezed, toned, width_of, wrap
from console.tui.views.events import ticker_line
from mock_exchange.basics.text import counted
from mock_exchange.control.views import EventRow, StatusView


def headline(status: StatusView | None, stale: str | None, width: int) -> list[Line]:
    """While the exchange is silent its counts would mislead, so the warning takes their place."""
    if stale:
        since = f" since {formats.clock(status.time)}" if status else ""
        line = [Span(f" ✖ STALE{since}, reconnecting: {stale}")]
        return [toned(fit(line, width), "logged_off bold reverse")]
    name = [Span(" PITWATCH ", "accent bold reverse")]
    if status is None:
        return [[*name, Span("  connecting…", "muted")]]

    def tally(number: int, glyph: str, text: str, tone: str) -> tuple[int, Line]:
        return 0, [Span(f"{glyph} {text}", f"{tone} bold" if number else "muted")]

    rate = status.message_rate[-1] if status.message_rate else 0
    left = [
        (0, name),
        (1, [Span(formats.clock(status.time))]),
        tally(status.live, "●", f"{status.live:,} live", "live"),
        tally(status.late, "▲", f"{status.late:,} late", "late"),
        tally(status.logged_off, "✖", f"{status.logged_off:,} logged off", "logged_off"),
        tally(status.blocks, "■", counted(status.blocks, "block"), "blocked"),
    ]
    right = [
        (2, [Span(f"{status.orders + status.quotes:>5,}"), Span(" resting", "muted")]),
        (5, [Span(f"{status.trades:>6,}"), Span(" trade" if status.trades == 1 else " trades", "muted")]),
        (4, formats.sparkline(status.message_rate, "accent")),
        (3, [Span(f"{rate:>5,}"), Span(" msg/s", "muted")]),
    ]
    counts = squeezed(left, width)
    return [spread(counts, [*squeezed(right, width - width_of(counts) - 3), Span(" ")], width)]


def tabs(
    views: Sequence[Action],
    current: str,
    status: StatusView | None,
    paused: bool,
    width: int,
    offer: Action | None,
) -> list[Line]:
    line: list[Span] = []
    for view in views:
        key, label = ("accent on-cursor", "bold on-cursor") if view.name == current else ("muted", "muted")
        line += [Span(f" {view.key} ", key, view.click), Span(f"{view.label} ", label, view.click)]
    parts: list[tuple[int, Line]] = [(0, [Span(" PAUSED ", "late bold reverse")] if paused else BLANK)]
    if offer:
        parts.append((2, _key_hint(offer)))
    if status:
        you = status.you
        others = [name for name in status.operators if name != you.name]
        names = ", ".join(others[:3]) + f" +{len(others) - 3}" * (len(others) > 3)
        role = you.firm or ("read-only" if you.role == "viewer" else you.role)
        parts += [
            (4, [Span(f"FIX {status.host}:{status.fix_port}", "muted")] if status.fix_port else BLANK),
            (4, [Span(f"CMi {status.host}:{status.cmi_port}", "muted")] if status.cmi_port else BLANK),
            (2, [Span("with ", "muted"), Span(names)] if others else BLANK),
            (3, [Span(you.name, "bold")] if you.name != role else BLANK),
            (1, [Span(role, "accent")]),
        ]
    return [spread(line, [*squeezed(parts, width - width_of(line) - 2), Span(" ")], width)]


def halted(status: StatusView | None, width: int) -> list[Line]:
    if not status or not status.halted:
        return []
    lines = wrap([Span(f" ✖ HALTED: {status.halted}")], width - 1, 3)
    return [toned(fit(line, width), "logged_off bold reverse") for line in lines[:3]]


def transport(status: StatusView | None, width: int) -> list[Line]:
    """Where a replay stands. A click on the bar seeks."""
    if not status or not (playback := status.playback):
        return []
    state = Span(" ▶ playing " if playback.playing else " ‖ stopped ", "accent bold", "screen.act('play')")
    left = [state, Span(f"{playback.speed:>4g}× "), Span(f" {formats.clock(playback.start)} ", "muted")]
    right = [
        Span(f" {formats.clock(playback.end)} ", "muted"),
        Span(f" {formats.clock(status.time, 3)} ", "bold"),
    ]
    cells = max(2, width - width_of(left) - width_of(right))
    length = playback.end - playback.start
    now = round((cells - 1) * (status.time - playback.start) / length) if length else 0
    track = [
        Span(
            "━" if cell < now else "●" if cell == now else "─",
            "accent" if cell <= now else "border",
            f"screen.seek({(playback.start + length * cell / (cells - 1)).isoformat()!r})",
        )
        for cell in range(cells)
    ]
    return [[*left, *track, *right]]


def ticker(events: Sequence[EventRow]) -> list[Line]:
    indent = max([9, *(len(event.client or "") for event in events)])
    return [ticker_line(event, indent) for event in events]


def footer(actions: Iterable[Action], width: int) -> list[Line]:
    by_key: dict[str, tuple[int, Line]] = {}
    for action in actions:
        if action.footer is not None:
            by_key.setdefault(action.key, (action.footer, _key_hint(action)))
    parts = list(by_key.values())
    return [joined([[Span("")], squeezed(parts, width - 2)], " ")]


def _key_hint(action: Action) -> Line:
    return [Span(action.key, "accent bold", action.click), Span(f" {action.label}", "", action.click)]
