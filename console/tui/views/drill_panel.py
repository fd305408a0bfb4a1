"""A drill's narration, whoever runs it, in a panel beside the live tables."""

import asyncio
import threading
import time
from typing import NamedTuple

from console.drills import runner
from console.drills.record import GLYPHS, Kind, Note, Record
from console.drills.stage import READING_SECONDS_A_WORD, Stage
from console.drills.steps import Drill
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, wrap
from console.tui.widgets.panel import Contents, Panel
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.exercises import Call, ExerciseProgress
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.client import ControlClient

SECONDS_A_WORD = READING_SECONDS_A_WORD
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
    "skipped": ("late bold", "late"),
}


class Player(Stage):
    """A stage that runs its drill for itself."""

    async def give(self, drill: Drill, client: ControlClient) -> None:
        raise NotImplementedError


_ENDINGS = {
    "passed": Span("✔ passed", "live bold"),
    "failed": Span("✖ failed", "logged_off bold"),
    "stopped": Span("stopped", "muted"),
}


class Progress(NamedTuple):
    name: str
    notes: tuple[Note, ...]
    waited: int = 0  # seconds since the latest note
    ending: Span | None = None  # None while it runs
    by: str = ""  # who started it, if it runs elsewhere
    rings: bool = False
    has_debrief: bool = False


def paint(progress: Progress, width: int, height: int) -> Contents:
    """The latest lines that fit. A wait is shown only while it lasts."""
    lines: list[Line] = []
    notes = [note for note in progress.notes if note.kind != "reply"]  # those are in the telephone's dialog
    for number, note in enumerate(notes, 1):
        latest, (mark, tone) = number == len(notes) and not progress.ending, _TONES[note.kind]
        if note.kind == "say":
            lines += [BLANK] * (bool(lines) and height >= _ROOMY_LINES)
            lines += wrap([Span(note.text, "bold" if latest else "")], width)
        elif note.kind != "waiting" or latest:
            clock = f" ({progress.waited} s)" if note.kind == "waiting" else ""
            lines += wrap([Span(f"{GLYPHS[note.kind]} ", mark), Span(note.text + clock, tone)], width, 2)
    if progress.rings or progress.has_debrief:
        lines += [BLANK] * (height >= _ROOMY_LINES)
        offer = (
            ("Y", "answer the telephone", "answer")
            if progress.rings
            else ("Z", "read the debrief", "debrief")
        )
        lines.append([Span(f" {offer[0]}  {offer[1]} ", "accent bold reverse", f"screen.act('{offer[2]}')")])
    click = "screen.act('stop-drill')"
    label = " close" if progress.ending or progress.by else " stop"
    key = [Span("X", "accent bold", click), Span(label, "", click)]
    return Contents(
        [
            Span(f"Drill · {progress.name}", "accent bold"),
            Span(f" · by {progress.by}" * bool(progress.by), "muted"),
        ],
        lines[max(0, len(lines) - height) :],
        [progress.ending, Span("  "), *key] if progress.ending else key,
    )


def _as_told(view: ExerciseProgress) -> Progress:
    notes = [Note("say", line) for line in view.lines]
    if view.debrief:
        notes += (Note("fail", mistake) for mistake in view.debrief.mistakes)
        notes.append(Note("say", f"Result: {view.debrief.result}"))
    return Progress(view.name, tuple(notes), ending=_ENDINGS.get(view.state), by=view.by)


class DrillPanel(Panel[Progress]):
    """Shown while its screen has the class `-drilling`."""

    def __init__(self, client: ControlClient) -> None:
        super().__init__(paint, "Drill", "drill")
        self.client = client
        self.heard = ExerciseProgress()  # the venue's narration, whoever's drill it is
        self._edition = 0
        self._playing: asyncio.Task[None] | None = None
        self._stage = Stage()  # of the latest drill that this console ran
        self._own: Progress | None = None  # while that is what the panel shows
        self._dismissed = ""  # the run whose panel was closed

    @property
    def used(self) -> bool:
        return self._playing is not None or self.heard.state != "none"

    @property
    def has_a_drill(self) -> bool:
        return self._is_playing or self.screen.has_class("-drilling")

    @property
    def ringing(self) -> Call | None:
        return call if (call := self.heard.call) and not call.answer else None

    @property
    def _is_playing(self) -> bool:
        return self._playing is not None and not self._playing.done()

    async def listen(self, status: VenueStatus, poller: Poller) -> None:
        """Follow a drill that runs elsewhere. A closed panel opens again for the telephone and the result."""
        if status.narration == self._edition:
            return
        before, self.heard, self._edition = self.heard, await poller.ask(verbs.Exercise()), status.narration
        heard = self.heard
        if heard.run != self._stage.run and not self._is_playing:
            is_news = self.ringing or (heard.debrief and before.run == heard.run and not before.debrief)
            if is_news or (heard.state == "running" and heard.run != self._dismissed):
                self.screen.add_class("-drilling")
            self._own = None
        self._show()

    def require_idle(self) -> None:
        if self._is_playing:
            raise Refused("one drill at a time: X stops the one that is running")

    def start(self, drill: Drill, elsewhere: Player | None = None) -> None:
        """A drill that is played `elsewhere` needs no panel, but is started and stopped like any other."""
        self.require_idle()
        self.screen.set_class(elsewhere is None, "-drilling")
        self._stage = elsewhere or Stage(SECONDS_A_WORD)
        playing = elsewhere.give(drill, self.client) if elsewhere else self._play(drill)
        # Not a worker, which Textual would cancel on the way out without letting it tidy up.
        self._playing = asyncio.create_task(playing)
        self._playing.add_done_callback(lambda task: task.cancelled() or self.call_later(task.result))

    def stop(self) -> None:
        self.screen.remove_class("-drilling")
        self._dismissed = self.heard.run
        self._cancel()

    def abandon(self) -> None:
        """Let a running drill tidy up. Called from another thread, when the process is about to be killed."""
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

    def _show(self) -> None:
        progress = self._own or _as_told(self.heard)
        is_the_one_heard = self._own is None or self.heard.run == self._stage.run
        has_debrief = is_the_one_heard and self.heard.debrief is not None
        self.show(progress._replace(rings=self.ringing is not None, has_debrief=has_debrief))

    async def _play(self, drill: Drill) -> None:
        told_at = time.monotonic()

        def update(ending: Span | None = None) -> None:
            self._own = Progress(drill.name, tuple(record.notes), int(time.monotonic() - told_at), ending)
            self._show()

        def told(_: Note) -> None:
            nonlocal told_at
            told_at = time.monotonic()
            update()

        record, clock = Record(drill.name, told), self.set_interval(0.5, update)
        update()
        try:
            await runner.run(drill, self.client, record, attended=True, stage=self._stage)
        except PitwatchError as error:
            record.fail("Could not start", str(error))
        finally:
            clock.stop()
        update(_ENDINGS["passed" if record.passed else "failed"])
