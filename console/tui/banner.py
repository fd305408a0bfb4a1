"""Calling the operator to an alert: the banner, the bell and the terminal's title."""

import time
from collections.abc import Callable, Sequence

from console.output.signs import plainly
from console.tui.preferences import Preferences
from console.tui.spans import Line, Span, spread, squeezed, toned, width_of
from console.tui.views.alerts import SEVERITIES
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted, excerpt
from mock_exchange.control.views import Banner, StatusView

_BELL_EVERY_SECONDS = 3  # fifty clients that fail together ring it once
_SAVE_TITLE, _RESTORE_TITLE = "\x1b[22;2t", "\x1b]2;\x07\x1b[23;2t"


def banner(status: StatusView | None, hints: Sequence[Line], width: int) -> Line:
    """It has a line of its own even when all is well, so that nothing moves when an alert is raised."""
    if status is None:
        return []
    if status.banner is None:
        quiet = [Span(" ✔ ", "live"), Span("No open alerts", "muted")]
        return spread(
            quiet, [*squeezed(list(enumerate(hints, 1)), width - width_of(quiet)), Span(" ")], width
        )
    alert, others = status.banner.alert, status.alerts - status.banner.alike
    sign = SEVERITIES[alert.severity]
    ended = " ENDED" * (alert.kind == "runaway" and not alert.ongoing)
    kind = Span(f" {sign.text} {alert.kind.upper()}{ended or ' STOPPED' * alert.stopped}  ", "bold")
    more = [Span(f"+{others:,}", "bold")] if others else []
    parts = [*enumerate(hints), (0, more)]  # the first hint always stays
    room = width - width_of([kind, *squeezed(parts, 0)]) - 3
    left = [kind, Span(_wording(status.banner, room))]
    right = [Span("  "), *squeezed(parts, width - width_of(left) - 3), Span(" ")]
    fill = f"{sign.tone} {'on-panel' if ended or alert.severity == 'minor' else 'reverse'}"
    line = toned(spread(left, right, width), fill)
    return [span._replace(click=span.click or "screen.act('alert')") for span in line]


def _wording(banner: Banner, room: int) -> str:
    """A runaway's sentence ends with its money, which must not be what is cut off."""
    alert, figures = banner.alert, banner.alert.figures
    if alert.kind != "runaway" or (len(banner.text) <= room if alert.ongoing else banner.alike > 1):
        return banner.text
    who = f"{alert.client} +{banner.alike - 1:,}" if banner.alike > 1 else alert.client
    rate = f" · {float(figures['rate']):,.0f} orders/s" * alert.ongoing
    span = "" if alert.stopped else f" in {figures['seconds']} s"
    return f"{who}{rate} · {money(float(figures['premium']))}{span}"


class Pager:
    """Reaches an operator who is looking at another window."""

    def __init__(self, preferences: Preferences, write: Callable[[str], None]) -> None:
        """`write` sends text straight to the terminal."""
        self._preferences = preferences
        self._write = write
        self._newest: int | None = None  # the highest id so far; None until the first status
        self._repeats: tuple[int, int] = (0, 0)  # the banner's alert, and how often it has happened
        self._rang_at = -float("inf")
        self._title = ""

    def update(self, status: StatusView, *, plain: bool) -> None:
        chosen, live = self._preferences.chosen, not status.playback
        is_news = self._is_news(status)
        if is_news and chosen.bell and live and time.monotonic() - self._rang_at >= _BELL_EVERY_SECONDS:
            self._rang_at = time.monotonic()
            self._write("\a")
        title = _title(status) if chosen.title and live else ""
        self.set_title(plainly(title) if plain else title)

    def set_title(self, title: str) -> None:
        """An empty one puts back the title that the terminal had."""
        if title != self._title:
            self._write(_SAVE_TITLE * (not self._title) + f"\x1b]2;{title}\x07" if title else _RESTORE_TITLE)
            self._title = title

    def _is_news(self, status: StatusView) -> bool:
        """A new alert is, and so is a critical one that has started again."""
        newest, before = self._newest, self._repeats
        alert = status.banner.alert if status.banner else None
        self._newest = max(newest or 0, status.newest_alert or 0)
        self._repeats = (alert.id, alert.count) if alert and alert.severity == "critical" else (0, 0)
        again = self._repeats[0] == before[0] and self._repeats[1] > before[1]
        return newest is not None and (self._newest > newest or again)


def _title(status: StatusView) -> str:
    if status.banner is None:
        return ""
    alert = status.banner.alert
    worst = " ".join(filter(None, (alert.kind.upper(), alert.client or alert.efid)))
    return f"‼ {excerpt(worst)} · {counted(status.alerts, 'alert')} · Pitwatch"
