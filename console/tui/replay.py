"""The controls of a replay."""

from __future__ import annotations

from typing import TYPE_CHECKING

from console.tui.widgets.prompt import Question

if TYPE_CHECKING:
    from console.tui.views.desk import Desk

_SLOWEST, _FASTEST = 1 / 8, 256


def toggle(desk: Desk) -> None:
    if desk.status and desk.status.playback:
        desk.play(playing=not desk.status.playback.playing)


def accelerate(desk: Desk, factor: float) -> None:
    if desk.status and desk.status.playback:
        desk.play(speed=min(_FASTEST, max(_SLOWEST, desk.status.playback.speed * factor)))


def ask_time(desk: Desk) -> None:
    def seek(time: str | None) -> None:
        if time:
            desk.play(seek=time)

    desk.prompt.ask(Question("@", lambda _: None, seek, placeholder="09:41:07, +30s or -5m"))
