"""Running a drill, step by step, until one fails. The shell and the console both run it through here."""

import asyncio
from collections.abc import Iterator
from contextlib import AsyncExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from console.drills import hits, leftovers
from console.drills.drill_session import DrillSession, looks
from console.drills.examiner import Examiner
from console.drills.hits import Warrant
from console.drills.lookout import Lookout
from console.drills.narrator import Narrator
from console.drills.record import Note, Record
from console.drills.stage import READING_SECONDS_A_WORD, Stage
from console.drills.steps import (
    NO_ANSWER,
    Answered,
    Drill,
    ExpectAnswer,
    Expectation,
    ExpectStop,
    Gesture,
    If,
    Instruction,
    Lesson,
    Mistake,
    Observation,
    Pause,
    Ring,
    Say,
    StandIn,
    Step,
    Truth,
    Wait,
    incident_field,
)
from console.drills.stopping import STAND_IN_REASON, Onset, Unmet, await_stop, onset_of
from console.drills.supervision import THE_EXERCISE, CalledOff, Supervision
from console.drills.vetting import vet
from mock_exchange.basics.errors import PitwatchError, Refused, Unreachable
from mock_exchange.basics.text import counted
from mock_exchange.control import verbs
from mock_exchange.control.answers.exercises import Call
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.client import ControlClient
from mock_exchange.control.grammar import Invocation

TO_REPEAT = "To repeat it, add --seed"
_THE_STAND_IN = "A stand-in"
_STOPPING = (verbs.Kill, verbs.Block, verbs.Engage)


async def conduct(drill: Drill, folder: Path, supervision: Supervision) -> Record:
    """Run a drill for whoever is on the venue in that folder, after clearing what an earlier round left."""
    record = Record(drill.name)
    async with ControlClient(folder) as control:
        await leftovers.clear(drill, control)
        await run(
            drill,
            control,
            record,
            attended=True,
            stage=Stage(READING_SECONDS_A_WORD),
            supervision=supervision,
        )
    return record


async def run(
    drill: Drill,
    control: ControlClient,
    record: Record,
    *,
    attended: bool,
    stage: Stage | None = None,
    supervision: Supervision | None = None,
) -> None:
    """Raises, having changed nothing, if the drill does not fit the venue or the operator's role.

    Unless it is `attended`, a stand-in plays the operator.
    """
    efids, role = await vet(drill, control), (await control.ask(verbs.Status())).you.role
    async with AsyncExitStack() as stack:
        narrator = Narrator(
            drill, await stack.enter_async_context(control.another()) if role == "desk" else None
        )
        if drill.is_exercise:  # a console's own connection is about to be shown symptoms only
            control = await stack.enter_async_context(control.another(THE_EXERCISE if supervision else None))
        await narrator.tell()
        stage = stage or Stage()
        stage.run = narrator.progress.run
        async with DrillSession(control, record, efids) as session:
            runner = Runner(drill, session, record, narrator, stage, supervision, attended=attended)
            if drill.drawn:
                record.tell(Note("did", f"Seed {drill.seed}."))
            await (runner.examine() if drill.is_exercise else runner.take_steps())
        if drill.drawn:
            drawn = ", ".join(f"{name} {value}" for name, value in drill.drawn)
            record.tell(Note("did", f"Drawn: {drawn}. {TO_REPEAT} {drill.seed}."))
        await runner.conclude()


class Runner:
    def __init__(
        self,
        drill: Drill,
        session: DrillSession,
        record: Record,
        narrator: Narrator,
        stage: Stage,
        supervision: Supervision | None,
        *,
        attended: bool,
    ) -> None:
        self._drill = drill
        self._session = session
        self._record = record
        self._narrator = narrator
        self._stage = stage
        self._attended = attended
        self._lookout = Lookout(session)
        self._examiner = Examiner(drill, session, supervision)
        self._step = supervision.step if supervision else nullcontext
        self._is_called_off = False
        self._is_discreet = attended and drill.is_exercise  # whoever is being tested must not see the script
        self._result = ""  # of the latest stop that an operator made
        self._ending = ""  # why it ended early, if it did
        self._onsets: dict[str, Onset] = {}  # of the clients that it has made run away
        self._tests: dict[int, bool] = {}  # how each `if` came out, by its line
        self._calls = 0
        self._ringing: Ring | None = None
        self._answer, self._answered_by = NO_ANSWER, ""
        self._task_since = session.began  # when it last ceased to wait, and so began on the next task
        if drill.is_exercise:
            session.proxies[STAND_IN_REASON] = _THE_STAND_IN

    async def take_steps(self) -> None:
        steps = self._on_its_way()
        for step in steps:
            try:
                async with self._step():
                    await self._take(step)
            except PitwatchError as error:
                await self._end_early(step, error)
                break
        for step in steps:
            if isinstance(step.instruction, Expectation):
                self._record.check(step.title, "not shown", "an earlier step failed")
            elif isinstance(step.instruction, Lesson):
                self._examiner.lesson.append(step.instruction.text)

    async def examine(self) -> None:
        """Take the steps while keeping score, and write the debrief before anything is tidied up."""
        examiner, ended = self._examiner, asyncio.Event()
        scoring = asyncio.create_task(self._narrator.keep_score(examiner, ended))
        try:
            await self.take_steps()
            ended.set()
            await scoring
        finally:
            scoring.cancel()
        await examiner.look()
        verdict = hits.in_brief(examiner.needless)
        self._record.check("no firm is hit needlessly", "fail" if examiner.needless else "pass", verdict)
        self._record.debrief = await examiner.debrief(passed=self._record.passed, ending=self._ending)

    async def conclude(self) -> None:
        """The result comes last, as a small panel shows only the last few lines."""
        record, debrief = self._record, self._record.debrief
        if debrief:
            for mistake in debrief.mistakes:
                record.tell(Note("fail", mistake))
            self._result = debrief.result
        if self._result and (debrief or (self._attended and self._drill.drawn)):
            record.tell(Note("say", f"Result: {self._result}"))
        with suppress(Unreachable):  # the record has already said so
            await self._narrator.tell(
                state="stopped" if self._is_called_off else "passed" if record.passed else "failed",
                seconds=round((await self._examiner.now() - self._session.began).total_seconds(), 1),
                call=None,
                step="",
                loss=self._examiner.loss,
                mistakes=self._examiner.mistakes,
                debrief=debrief,
            )

    def _on_its_way(self) -> Iterator[Step]:
        """Lazily, since each `if` is settled only as it is reached."""
        for step in self._drill.steps:
            if all(self._tests.get(branch.line) == branch.taken_if for branch in step.branches):
                if isinstance(step.instruction, If) and isinstance(step.instruction.test, bool):
                    self._tests[step.line] = step.instruction.test
                else:
                    yield step

    async def _end_early(self, step: Step, error: PitwatchError) -> None:
        if isinstance(error, CalledOff):
            self._is_called_off = True
            await self._err("The exercise was not finished when the instructor stopped it.")
        elif isinstance(step.instruction, ExpectStop) and isinstance(error, Unmet):
            self._ending = f"{str(error)[0].upper()}{str(error)[1:]}"
            if self._drill.is_exercise:
                await self._err(f"Nobody stopped {step.instruction.client} in time. {step.otherwise}".strip())
        elif self._drill.is_exercise:
            self._ending = f"The exercise could not go on, as the venue was not as it expects: {error}."
        if self._drill.is_exercise:  # the result will say it
            self._record.check(step.title, "fail", str(error))
        else:
            self._record.fail(step.title, str(error), self._ending)

    async def _take(self, step: Step) -> None:
        match self._about_the_incident(step.instruction) if step.of_incident else step.instruction:
            case Say(text):
                await self._say(text)
                await self._stage.say(text)
            case Pause(seconds):
                await asyncio.sleep(seconds * self._attended)
            case Wait(seconds):
                self._tell(step, Note("waiting", f"{seconds:g} s"))
                await asyncio.sleep(seconds)
            case StandIn(Invocation(verbs.Action() as action)):
                await self._stand_in(action, step)
            case Invocation(verbs.Action() as action):
                await self._act(action, step)
            case Invocation(verb) as invocation:
                answer = await self._session.ask(verb)
                rows = f": {counted(answer.total, 'row')}" if isinstance(answer, Page) else ""
                self._tell(step, Note("did", step.text + rows, (answer, invocation)))
            case If(Answered(keys)):
                self._tests[step.line] = self._answer in keys
            case If(test) if isinstance(test, Observation):
                self._tests[step.line] = await self._lookout.holds(test)
            case Ring() as ring:
                await self._ring(ring)
            case Truth(text):
                await self._examiner.mark("cause", text)
            case Lesson(text):
                self._examiner.lesson.append(text)
            case Mistake(text):
                self._record.check(step.title, "fail", text)
                await self._err(text)
            case expected if isinstance(expected, Expectation):
                await self._expect(expected, step)
            case gesture if isinstance(gesture, Gesture):
                await self._stage.perform(gesture)

    def _about_the_incident(self, instruction: Instruction) -> Instruction:
        if isinstance(instruction, StandIn):
            return StandIn(self._with_its_id(instruction.invocation))
        return self._with_its_id(instruction) if isinstance(instruction, Invocation) else instruction

    def _with_its_id(self, invocation: Invocation) -> Invocation:
        verb = invocation.verb
        return invocation._replace(
            verb=replace(verb, **{str(incident_field(verb)): self._lookout.incident_id})
        )

    # Telling

    async def _say(self, text: str, call: Call | None = None) -> None:
        self._record.tell(Note("say", text))
        await self._narrator.say(text, call=call or self._narrator.progress.call)

    def _tell(self, step: Step, note: Note) -> None:
        if not (step.secret or self._is_discreet):
            self._record.tell(note)

    def _waiting_for(self, step: Step) -> None:
        note = Note("waiting", step.text)
        if self._record.notes[-1:] != [note]:
            self._tell(step, note)

    async def _err(self, mistake: str) -> None:
        await self._examiner.mark("mistake", mistake)

    # Acting

    async def _act(self, action: verbs.Action, step: Step) -> None:
        session = self._session
        self._examiner.warrants += await hits.warrants_for(action, session)
        if isinstance(action, verbs.Misbehave) and action.how == "runaway":
            onset = await onset_of(session, action.client)
            self._onsets.setdefault(onset.row.id, onset)
        elif (
            self._answered_by
            and any(each.is_on_answer for each in step.branches)
            and not (action.instructs or action.reason)
        ):
            action = replace(action, reason=f"as {self._answered_by} said on the telephone")
            session.proxies[action.reason] = self._answered_by
        await session.act(action, send=self._stage.sender(), quietly=step.secret or self._is_discreet)

    async def _stand_in(self, action: verbs.Action, step: Step) -> None:
        """Whoever is there, it says what the task is, and whom there is now cause to stop."""
        if isinstance(action, _STOPPING):
            firm_of = (await self._session.ask(verbs.Completions())).firm_of
            named = (
                firm
                for efid, firm in firm_of.items()
                if efid == (action.efid or "").upper() or firm.casefold() == (action.firm or "").casefold()
            )
            self._examiner.warrants += (Warrant(self._task_since, firm) for firm in named)
        await self._narrator.tell(step=action.name)
        if not self._attended:
            reason = action.reason or STAND_IN_REASON * self._drill.is_exercise
            await self._session.act(
                replace(action, reason=reason), send=self._stage.sender(), quietly=step.secret
            )

    # Expecting

    async def _expect(self, expected: Expectation, step: Step) -> None:
        """With an `otherwise`, or on the telephone, failing is a mistake, and the exercise goes on."""
        try:
            if isinstance(expected, ExpectStop):  # once it has been stopped, it is no secret
                evidence, step = await self._await_stop(expected), step._replace(secret=False)
            elif isinstance(expected, ExpectAnswer):
                evidence = await self._await_answer(expected)
            else:
                evidence = await self._lookout.see(expected, partial(self._waiting_for, step))
        except Unmet as unmet:
            if isinstance(expected, ExpectAnswer):
                await self._err(f"{unmet} {step.otherwise}".strip())
            elif step.otherwise and not isinstance(expected, ExpectStop):
                await self._err(step.otherwise)
            else:
                raise
            self._record.check(step.title, "fail", str(unmet))
        else:
            self._tell(step, Note("pass", evidence))
            self._record.check(step.title, "pass", evidence)
        if self._drill.is_exercise:
            self._task_since = await self._examiner.now()
            await self._narrator.tell(step="")

    async def _await_stop(self, expected: ExpectStop) -> str:
        now = await onset_of(self._session, expected.client)
        onset = self._onsets.pop(now.row.id, now)
        self._examiner.warrants.append(
            Warrant(onset.time if onset is not now else self._session.began, now.row.firm)
        )
        await self._narrator.tell(step=f"stop {now.row.id}")
        stopped = await await_stop(self._session, self._record, expected, onset, attended=self._attended)
        self._result = f"{stopped.sentence} {stopped.toll}"
        self._examiner.stops.append((stopped.sentence, stopped.seconds))
        return self._result

    # The telephone

    async def _ring(self, ring: Ring) -> None:
        self._calls, self._ringing = self._calls + 1, ring
        self._answer, self._answered_by = NO_ANSWER, ""
        call = Call(self._calls, ring.caller, ring.text, tuple(words for _, words in ring.replies))
        line = f'The telephone. It is {ring.caller}: "{ring.text}"'
        await self._examiner.mark("call", line)
        await self._say(line, call)
        for number, words in enumerate(call.replies, 1):
            self._record.tell(Note("reply", f"answer {number}: {words}"))

    async def _await_answer(self, expected: ExpectAnswer) -> str:
        ring, self._ringing = self._ringing, None
        if ring is None or expected.keys[0] not in (keys := dict(ring.replies)):
            raise Refused("no call with such a reply is waiting for its answer")
        if not self._attended:
            number, which = list(keys).index(expected.keys[0]) + 1, (self._narrator.progress.run, self._calls)
            await self._session.act(
                verbs.Answer(number=number, call=which, reason=STAND_IN_REASON), quietly=True
            )
        async for _ in looks(expected.within):
            if (call := (await self._narrator.tell(step="answer")).call) and call.answer:
                break
        await self._narrator.tell(call=None)
        if call and call.answer:
            self._answer, words = ring.replies[call.answer - 1]
            self._answered_by = str(call.answered_by) if self._attended else _THE_STAND_IN
            await self._say(f'{self._answered_by}: "{words}"')
            said = f'{self._answered_by} told {ring.caller}: "{words}"'
        else:
            await self._say("The caller has hung up.")
            said = f"Nobody answered {ring.caller}."
        if self._answer not in expected.keys:
            raise Unmet(said)
        return said
