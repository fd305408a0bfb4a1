"""A drill, as everyone on its venue meets it: the narration, the telephone and the debrief."""

from typing import Annotated

from msgspec.structs import replace

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.units import SECOND
from mock_exchange.control.answers import exercises
from mock_exchange.control.answers.exercises import ExerciseProgress
from mock_exchange.control.narrations import Narration
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, Plan, Verb
from mock_exchange.control.verbs.report import STANDARD_OUTPUT
from mock_exchange.engine.events import Noted


class Exercise(Verb[ExerciseProgress], kw_only=True, frozen=True):
    """Show the narration of the drill that is running, and who is on the telephone."""

    name = "exercise"
    reply = ExerciseProgress

    async def answer(self, session: OperatorSession) -> ExerciseProgress:
        if (narration := session.source.narrations.current) is None:
            return ExerciseProgress()
        progress = narration.progress
        if progress.state == "running":
            progress = replace(progress, seconds=round((session.source.now - narration.began) / SECOND, 1))
        if session.identity.firm:  # a debrief names other firms
            return replace(progress, step="", loss=0, mistakes=(), debrief=None)
        if progress.state == "running" and not session.sees_causes:
            return replace(progress, step="", loss=0, mistakes=())
        return progress


class Answer(Action, kw_only=True, frozen=True):
    """Answer the telephone in an exercise. `exercise` shows the call and the replies."""

    name = "answer"

    number: Annotated[int, Argument("the reply's number", "NUMBER", positional=True)]
    call: tuple[str, int] | None = None  # the run and the call that a console was showing

    @property
    def asks_first(self) -> bool:
        return False

    def plan(self, session: OperatorSession) -> Plan:
        narrations, actor = session.source.narrations, session.actor(self.reason)
        narration = narrations.runs.get(self.call[0]) if self.call else narrations.current
        call = narration and narration.progress.call
        if not (narration and call) or (self.call and self.call[1] != call.id):
            raise Refused("the caller has hung up" if self.call else "the telephone is not ringing")
        if call.answer:
            raise Refused(f"{call.answered_by} has answered already")
        if not 1 <= self.number <= len(call.replies):
            raise BadInput(f"the replies are 1 to {len(call.replies)}, not {self.number:,}")
        said = f"{call.caller}: {call.replies[self.number - 1]}"

        def perform() -> None:
            session.emit(Noted("answer", f"{actor.name} told {said}", actor))
            answered = replace(call, answer=self.number, answered_by=actor.name)
            narrations.update(narration, replace(narration.progress, call=answered))

        return Plan(f"This tells {said}", f"Told {said}", perform)


class Debrief(Verb[exercises.Debrief], kw_only=True, frozen=True):
    """Show the debrief of the latest exercise: what really happened, what was done, and the lesson."""

    name = "debrief"
    reply = exercises.Debrief
    roles = ("desk", "viewer")

    html: Annotated[
        str | None, Argument("one self-contained page, in FILE or printed", "FILE", bare=STANDARD_OUTPUT)
    ] = None

    async def answer(self, session: OperatorSession) -> exercises.Debrief:
        for narration in reversed(session.source.narrations.runs.values()):
            if narration.progress.debrief:
                return narration.progress.debrief
        raise Refused("no exercise has ended on this venue since it started")


class Narrate(Verb[ExerciseProgress], kw_only=True, frozen=True):
    """What a drill has to say now. The answer is the same, with the reply to its call if there is one."""

    name = "narrate"
    reply = ExerciseProgress
    roles = ("desk",)
    listed = False
    instructs = True

    progress: ExerciseProgress
    is_exercise: bool = False

    async def answer(self, session: OperatorSession) -> ExerciseProgress:
        source, progress = session.live, replace(self.progress, by=session.identity.name)
        if narration := source.narrations.runs.get(progress.run):
            narration.narrator = session
            source.narrations.update(narration, progress)
        else:
            narration = Narration(progress, session, source.now, self.is_exercise and not source.has_trainee)
            source.narrations.add(narration)
        return narration.progress
