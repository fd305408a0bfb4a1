"""What the drills on a venue have to say to everyone on it.

A drill runs in an operator's process, and sends its whole narration each time that it changes. None of this
is journaled, and a run counts as stopped once the connection that narrates it has gone.
"""

from dataclasses import dataclass

from msgspec.structs import replace

from mock_exchange.control.answers.exercises import ExerciseProgress

_RUNS_KEPT = 8


@dataclass
class Narration:
    progress: ExerciseProgress
    narrator: object  # the session of the operator who runs the drill
    began: int
    tests_the_desk: bool  # an exercise that began with no trainee connected, so the desk is being tested

    @property
    def rings(self) -> bool:
        call = self.progress.call
        return self.progress.state == "running" and call is not None and call.answer is None


class Narrations:
    def __init__(self) -> None:
        self.runs: dict[str, Narration] = {}  # oldest first
        self.edition = 0  # changes with anything that a console shows

    @property
    def current(self) -> Narration | None:
        """The run to show. If there are several, one with a ringing telephone wins, and then the newest."""
        latest_first = reversed(self.runs.values())
        return max(latest_first, key=lambda run: (run.rings, run.progress.state == "running"), default=None)

    @property
    def test_the_desk(self) -> bool:
        return any(run.tests_the_desk and run.progress.state == "running" for run in self.runs.values())

    def add(self, narration: Narration) -> None:
        self.runs[narration.progress.run] = narration
        self.edition += 1
        if len(self.runs) > _RUNS_KEPT:
            del self.runs[min(self.runs, key=lambda run: self.runs[run].progress.state == "running")]

    def update(self, narration: Narration, progress: ExerciseProgress) -> None:
        old = narration.progress
        if old.call and progress.call and old.call.id == progress.call.id and old.call.answer:
            progress = replace(progress, call=old.call)  # the narrator has not heard the answer yet
        narration.progress = progress
        self.edition += (old.lines, old.call, old.state) != (progress.lines, progress.call, progress.state)

    def forsake(self, narrator: object) -> None:
        for run in self.runs.values():
            if run.narrator is narrator and run.progress.state == "running":
                self.update(run, replace(run.progress, state="stopped", call=None))
