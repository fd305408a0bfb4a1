"""A bundled drill in the console: its narration, in a panel beside the live tables."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

from console.drills import runner
from console.drills.record import GLYPHS, Kind, Note, Record
from console.drills.stage import Stage
from console.drills.steps import Drill
from console.tui.spans import BLANK, Line, Span, wrap
from console.tui.widgets.panel import Contents, Panel
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.control.client import ControlClient

SECONDS_A_WORD = 0.45  # slow, as the reader has the tables to watch too
TIDY_WITHIN_SECONDS = 4
_ROOMY_LINES = 12

# The tone of a note's glyph, and of its text.
_TONES: dict[Kind, tuple[str, str]] = {
    "say": ("", ""),
    "reply": ("", ""),
    "did": ("accent", "muted"),
    "waiting": ("late", "muted"),
    "pass": ("live bold", "live"),
    "fail": ("logged_off bold", "logged_off"),
    "not shown": ("late bold", "late"),
}

Player = Callable[[Drill, ControlClient], Coroutine[Any, Any, None]]


class Progress(NamedTuple):
    name: str
    notes: tuple[Note, ...]
    waited: int  # seconds since the latest note
    ending: Span | None  # None while it runs


def paint(progress: Progress, width: int, height: int) -> Contents:
    """The latest lines that fit. A wait is shown only while it lasts."""
    lines: list[Line] = []
    for number, note in enumerate(progress.notes, 1):
        latest, (mark, tone) = number == len(progress.notes) and not progress.ending, _TONES[note.kind]
        if note.kind == "say":
            lines += [BLANK] * (bool(lines) and height >= _ROOMY_LINES)
            lines += wrap([Span(note.text, "bold" if latest else "")], width)
        elif note.kind != "waiting" or latest:
            clock = f" ({progress.waited} s)" if note.kind == "waiting" else ""
            lines += wrap([Span(f"{GLYPHS[note.kind]} ", mark), Span(note.text + clock, tone)], width, 2)
    click = "screen.act('stop-drill')"
    key = [Span("X", "accent bold", click), Span(" close" if progress.ending else " stop", "", click)]
    return Contents(
        [Span(f"Drill · {progress.name}", "accent bold")],
        lines[max(0, len(lines) - height) :],
        [progress.ending, Span("  "), *key] if progress.ending else key,
    )


class DrillPanel(Panel[Progress]):
    """Shown while its screen has the class `-drilling`."""

    def __init__(self, client: ControlClient) -> None:
        super().__init__(paint, "Drill", "drill")
        self._client = client
        self._playing: asyncio.Task[None] | None = None

    @property
    def used(self) -> bool:
        return self._playing is not None

    def start(self, drill: Drill, elsewhere: Player | None = None) -> None:
        """A drill that is played `elsewhere` needs no panel, but is started and stopped like any other."""
        if self._playing and not self._playing.done():
            raise Refused("one drill at a time: X stops the one that is running")
        self.screen.set_class(elsewhere is None, "-drilling")
        # Not a worker, which Textual would cancel on the way out without letting it tidy up.
        self._playing = asyncio.create_task((elsewhere or self._play)(drill, self._client))
        self._playing.add_done_callback(lambda task: task.cancelled() or self.call_later(task.result))

    def stop(self) -> None:
        self.screen.remove_class("-drilling")
        self._cancel()

    def abandon(self) -> None:
        """From another thread, as the process is about to be killed: let a running drill tidy up first."""
        playing, tidied = self._playing, threading.Event()
        if playing and not playing.done():
            playing.get_loop().call_soon_threadsafe(playing.add_done_callback, lambda _: tidied.set())
            playing.get_loop().call_soon_threadsafe(self._cancel)
            tidied.wait(TIDY_WITHIN_SECONDS)

    async def on_unmount(self) -> None:
        if self._playing:
            self._cancel()
            await asyncio.wait([self._playing], timeout=TIDY_WITHIN_SECONDS)

    def _cancel(self) -> None:
        if self._playing and not self._playing.cancelling():
            self._playing.cancel()

    async def _play(self, drill: Drill, client: ControlClient) -> None:
        told_at = time.monotonic()

        def update(ending: Span | None = None) -> None:
            self.show(Progress(drill.name, tuple(record.notes), int(time.monotonic() - told_at), ending))

        def told(_: Note) -> None:
            nonlocal told_at
            told_at = time.monotonic()
            update()

        record, clock = Record(drill.name, told), self.set_interval(0.5, update)
        update()
        try:
            await runner.run(drill, client, record, attended=True, stage=Stage(SECONDS_A_WORD))
        except PitwatchError as error:
            record.fail("Could not start", str(error))
        finally:
            clock.stop()
        update(Span("✔ passed", "live bold") if record.passed else Span("✖ failed", "logged_off bold"))
