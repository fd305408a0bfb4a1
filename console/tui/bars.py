"""The strips around the views, each a pure function of what the exchange last said."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from console.tui import formats
from console.tui.actions.keymap import Action
from console.tui.spans import BLANK, Line, Span, fit, joined, spread, squeezed, toned, width_of, wrap
from console.tui.views.events import incident_sign, ticker_line
from mock_exchange.basics.text import counted
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.status import VenueStatus

_ROLE_BY_THE_TABS = 120  # from this width on, the operator's role is shown beside the tabs
_NAME_BY_THE_COUNTS = 70


def _role(status: VenueStatus) -> str:
    return status.you.firm or ("read-only" if status.you.role == "viewer" else status.you.role)


def headline(status: VenueStatus | None, stale: str | None, width: int, *, paused: bool) -> list[Line]:
    """While the exchange is silent its counts would mislead, so the warning takes their place."""
    if stale:
        since = f" since {formats.clock(status.time)}" if status else ""
        line = [Span(f" ✖ STALE{since}, reconnecting: {stale}")]
        return [toned(fit(line, width), "logged_off bold reverse")]
    name = [Span("  PAUSED  ", "late bold reverse") if paused else Span(" PITWATCH ", "accent bold reverse")]
    if status is None:
        return [[*name, Span("  connecting…", "muted")]]

    def tally(number: int, glyph: str, text: str, tone: str) -> tuple[int, Line]:
        return 0, [Span(f"{glyph} {text}", f"{tone} bold" if number else "muted")]

    rate = status.message_rate[-1] if status.message_rate else 0
    left = [
        (0 if paused or width >= _NAME_BY_THE_COUNTS else 6, name),
        (1, [Span(formats.clock(status.time))]),
        tally(status.live, "●", f"{status.live:,} live", "live"),
        tally(status.late, "▲", f"{status.late:,} late", "late"),
        tally(status.logged_off, "✖", f"{status.logged_off:,} logged off", "logged_off"),
        tally(status.blocks, "■", counted(status.blocks, "block"), "blocked"),
        (0, [Span("‖ closed", "late bold")] if status.closed_until else _halts(status.halted_underlyings)),
    ]
    others = len(status.operators) - 1
    seats = [Span(_role(status), "accent"), Span(f" +{others}" * (others > 0), "muted")]
    right = [
        (1, seats if width < _ROLE_BY_THE_TABS else BLANK),
        (2, [Span(f"{status.orders + status.quotes:>5,}"), Span(" resting", "muted")]),
        (5, [Span(f"{status.trades:>6,}"), Span(" trade" if status.trades == 1 else " trades", "muted")]),
        (4, formats.sparkline(status.message_rate, "accent")),
        (3, [Span(f"{rate:>5,}"), Span(" msg/s", "muted")]),
    ]
    counts = squeezed(left, width - 3)
    return [spread(counts, [*squeezed(right, width - width_of(counts) - 3), Span(" ")], width)]


def _halts(underlyings: list[str]) -> Line:
    if not underlyings:
        return BLANK
    return [Span(f"‖ {underlyings[0] if len(underlyings) == 1 else len(underlyings)} halted", "late bold")]


def tabs(views: Sequence[Action], current: str, status: VenueStatus | None, width: int) -> list[Line]:
    roomy = width >= sum(len(view.label) + 4 for view in views) + 5
    # With less room a key stands against its name. Then the longest names are cut, so every view has a tab.
    gap = " " * (width > sum(len(view.label) + 3 for view in views))
    letters = next((most for most in range(12, 0, -1) if _tabs_width(views, current, most) <= width), 0)
    line: list[Span] = []
    for view in views:
        key, label = ("accent on-cursor", "bold on-cursor") if view.name == current else ("accent", "muted")
        words = view.label if view.name == current else view.label[:letters]
        line += [Span(f" {view.key}{gap}", key, view.click), Span(words + " " * roomy, label, view.click)]
        if view.name == "incidents" and status and (waiting := status.active + status.contained) and roomy:
            tone = "logged_off bold" if status.active else "blocked"
            line.append(Span(f"({waiting:,}) ", f"{label} {tone}", view.click))
    parts: list[tuple[int, Line]] = []
    if status:
        you = status.you
        others = [name for name in status.operators if name != you.name]
        names = ", ".join(others[:3]) + f" +{len(others) - 3}" * (len(others) > 3)
        role = _role(status)
        parts += [
            (2, [Span("with ", "muted"), Span(names)] if others else BLANK),
            (3, [Span(you.name, "bold")] if you.name != role else BLANK),
            (1, [Span(role, "accent")] if width >= _ROLE_BY_THE_TABS else BLANK),
        ]
    return [spread(line, [*squeezed(parts, width - width_of(line) - 2), Span(" ")], width)]


def _tabs_width(views: Sequence[Action], current: str, letters: int) -> int:
    return sum(2 + len(view.label if view.name == current else view.label[:letters]) for view in views) + 1


def halted(status: VenueStatus | None, width: int) -> list[Line]:
    if not status or not status.halted:
        return []
    lines = wrap([Span(f" ✖ HALTED: {status.halted}")], width - 1, 3)
    return [toned(fit(line, width), "logged_off bold reverse") for line in lines[:3]]


def transport(status: VenueStatus | None, width: int) -> list[Line]:
    """Where a replay stands. Its incidents are marked on the bar, and a click on it seeks."""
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
    for incident in sorted(playback.incidents, key=lambda each: each.kind == "runaway"):  # it goes on top
        cell = round((cells - 1) * (incident.time - playback.start) / length) if length else 0
        sign = incident_sign(incident.kind)
        # A little past the time as it is sent, which has lost its nanoseconds.
        click = f"screen.seek({(incident.time + timedelta(microseconds=1)).isoformat()!r})"
        track[cell] = Span(sign.text, sign.tone + " reverse" * (cell == now), click)
    return [[*left, *track, *right]]


def ticker(events: Sequence[EventRow]) -> list[Line]:
    indent = max([9, *(len(event.client or "") for event in events)])
    return [ticker_line(event, indent) for event in events]


def footer(actions: Iterable[Action], width: int, *, first: Action | None = None) -> list[Line]:
    """`first` is shown whatever else has to go."""
    by_key: dict[str, tuple[int, Line]] = {first.key: (0, key_hint(first))} if first else {}
    for action in actions:
        if action.footer is not None:
            by_key.setdefault(action.key, (action.footer, key_hint(action)))
    parts = list(by_key.values())
    return [joined([[Span("")], squeezed(parts, width - 2)], " ")]


def key_hint(action: Action, tone: str = "accent bold") -> Line:
    return [Span(action.key, tone, action.click), Span(f" {action.label}", "", action.click)]
