"""Calling the operator to an incident or an alert: the banner, the bell and the terminal's title."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime

from console.output.signs import plainly
from console.tui import formats
from console.tui.preferences import Preferences
from console.tui.spans import Line, Span, plain, spread, squeezed, toned, width_of
from console.tui.views.alerts import SEVERITIES
from console.tui.views.incidents import next_step
from mock_exchange.basics.money import lost, money
from mock_exchange.basics.text import counted, excerpt, some_of
from mock_exchange.control.answers.incidents import IncidentRow
from mock_exchange.control.answers.status import Banner, VenueStatus

# For the other kinds, the alert's own text says more.
_TOLD_AS_INCIDENTS = ("runaway", "server", "firm", "halt")
_STOPPED = {
    "block": "blocked",
    "halt": "halted",
    "logoff": "logged off",
    "rejects": "shut out",
    "itself": "ended",
}
_BELL_EVERY_SECONDS = 3  # fifty clients that fail together ring it once
_SAVE_TITLE, _RESTORE_TITLE = "\x1b[22;2t", "\x1b]2;\x07\x1b[23;2t"


def is_loud(status: VenueStatus) -> bool:
    """Red or amber: harm goes on, or there is an alert that no contained incident speaks for."""
    incident = status.banner.incident if status.banner else None
    is_calm = incident is not None and incident.state == "contained" and incident.kind in _TOLD_AS_INCIDENTS
    return status.banner is not None and not is_calm


def awaits_ack(shown: Banner) -> bool:
    return bool(shown.alert.id) and shown.alert.acknowledged is None


def banner(status: VenueStatus | None, hints: Sequence[Line], width: int) -> Line:
    """The banner keeps its line even when all is well, so that nothing moves when an alert is raised."""
    if status is None:
        return []
    incident = status.banner.incident if status.banner else status.incident
    if status.banner is None and incident is None:
        quiet = [Span(" ✔ ", "live"), Span("All clear", "muted")]
        if halted := status.halted_underlyings:
            quiet = [
                Span(" ‖ ", "blocked"),
                Span(f"No open incident, but trading is halted in {some_of(halted, 2)}", "muted"),
            ]
        return spread(
            quiet, [*squeezed(list(enumerate(hints, 1)), width - width_of(quiet)), Span(" ")], width
        )
    fill, others = "on-panel", status.alerts - (status.banner.alike if status.banner else 0)
    if incident and not is_loud(status):
        label, parts = Span(" ■ CONTAINED  ", "blocked bold"), _contained(incident, status.time)
        others = max(others, status.contained - 1)
    else:
        assert status.banner is not None
        alert = status.banner.alert
        if incident and incident.state == "active":
            sign, kind, parts = SEVERITIES["critical"], str(incident.kind), _active(incident, status.banner)
            others = max(others, status.active - 1)
        else:
            sign, kind, parts = SEVERITIES[alert.severity], alert.kind, [(0, status.banner.text)]
        label = Span(f" {sign.text} {kind.upper()}  ", "bold")
        fill = f"{sign.tone} {'on-panel' if alert.severity == 'minor' else 'reverse'}"
    keys = [
        *enumerate(hints),
        (0, [Span(f"+{others:,}", "bold")] if others else []),
    ]  # the first always stays
    room = width - width_of([label, *squeezed(keys, 0)]) - 3
    left = [label, *squeezed([(drop, [Span(text)]) for drop, text in parts if text], room, " · ")]
    right = [Span("  "), *squeezed(keys, width - width_of(left) - 3), Span(" ")]
    line = toned(spread(left, right, width), fill)
    return [span._replace(click=span.click or "screen.act('alert')") for span in line]


def _active(incident: IncidentRow, shown: Banner) -> list[tuple[int, str]]:
    """The parts of an active incident's banner, each with its rank for being dropped from a narrow one."""
    owner, figures = f"{incident.owner or 'nobody'} has it", shown.alert.figures
    if incident.kind != "runaway":
        return [
            (0, shown.alert.text if incident.kind == "halt" else incident.title),
            (2, _loss(incident)),
            (1, owner),
        ]
    rate, usual = (float(figures.get(name, 0)) for name in ("rate", "usual_rate"))
    return [
        (0, some_of(incident.clients, 1)),
        (1, _loss(incident)),
        (3, f"{rate:,.0f} orders/s, usually {usual:,.0f}" if rate else ""),
        (4, f"turnover {money(incident.turnover)}" * (incident.loss is None)),
        (2, owner),
    ]


def _contained(incident: IncidentRow, now: datetime) -> list[tuple[int, str]]:
    latest = "back in" if incident.back else _STOPPED[incident.contained_by or "itself"]
    ago = formats.duration((now - (incident.back or incident.contained or now)).total_seconds())
    step = f"next: {plain(next_step(incident)[-1:]).strip()}"
    if incident.file_by:
        left = (incident.file_by - now).total_seconds()
        step = f"{counted(incident.to_review, 'trade')} to review, "
        step += f"{formats.duration(left)} to file" if left > 0 else "past the filing deadline"
    return [
        (0, incident.title),
        (1, _loss(incident)),
        (4, f"{latest} {ago} ago"),
        (2, step),
        (3, f"{incident.owner or 'nobody'} has it"),
    ]


def _loss(incident: IncidentRow) -> str:
    return (
        "no market to judge loss by" if incident.loss is None else lost(incident.loss) * bool(incident.trades)
    )


class Pager:
    """Reaches an operator who is looking at another window."""

    def __init__(self, preferences: Preferences, write: Callable[[str], None]) -> None:
        """`write` sends text straight to the terminal."""
        self._preferences = preferences
        self._write = write
        self._newest: int | None = None  # the highest id so far; None until the first status
        self._repeats: tuple[int, int] = (0, 0)  # the banner's alert, and how often it has happened
        self._active = 0  # incidents
        self._rang_at = -float("inf")
        self._title = ""

    def update(self, status: VenueStatus, *, plain: bool) -> None:
        chosen, live = self._preferences.chosen, not status.playback
        is_news = self._is_news(status)
        if is_news and chosen.bell and live and time.monotonic() - self._rang_at >= _BELL_EVERY_SECONDS:
            self._rang_at = time.monotonic()
            self._write("\a")
        title = _title(status) if chosen.title and live else ""
        self.set_title(plainly(title) if plain else title)

    def set_title(self, title: str) -> None:
        """Set the terminal's title. An empty title puts back the one that the terminal had."""
        if title != self._title:
            self._write(_SAVE_TITLE * (not self._title) + f"\x1b]2;{title}\x07" if title else _RESTORE_TITLE)
            self._title = title

    def _is_news(self, status: VenueStatus) -> bool:
        """Whether there is a new alert, a critical one that has started again, or a new active incident."""
        newest, before = self._newest, self._repeats
        alert = status.banner.alert if status.banner else None
        self._newest = max(newest or 0, status.newest_alert or 0)
        self._repeats = (alert.id, alert.count) if alert and alert.severity == "critical" else (0, 0)
        again = self._repeats[0] == before[0] and self._repeats[1] > before[1]
        was_active, self._active = self._active, status.active
        return newest is not None and (self._newest > newest or again or self._active > was_active)


def _title(status: VenueStatus) -> str:
    if status.banner is None:
        return ""
    alert = status.banner.alert
    worst = " ".join(filter(None, (alert.kind.upper(), alert.client or alert.efid)))
    if status.banner.incident and status.banner.incident.server:
        worst = f"SERVER {status.banner.incident.server}"
    return (
        f"{'‼' if is_loud(status) else '■'} {excerpt(worst)} · {counted(status.alerts, 'alert')} · Pitwatch"
    )
