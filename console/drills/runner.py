"""Running a drill, step by step, until one fails. The shell and the console both run it through here."""

import asyncio

from msgspec.structs import replace

from console.drills.drill_session import DrillSession, looks
from console.drills.record import Note, Record
from console.drills.stage import Stage
from console.drills.steps import (
    Drill,
    ExpectAlert,
    Expectation,
    ExpectClient,
    ExpectEvent,
    ExpectIncident,
    ExpectStop,
    Instruction,
    Pause,
    Say,
    StandIn,
    Step,
    Wait,
    incident_field,
)
from console.drills.stopping import Onset, Unmet, await_stop, onset_of
from console.drills.vetting import vet
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.text import counted
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.grammar import Invocation
from mock_exchange.control.views import EventRow, Page

TO_REPEAT = "To repeat it, add --seed"


async def run(
    drill: Drill, control: ControlClient, record: Record, *, attended: bool, stage: Stage | None = None
) -> None:
    """Raises, having changed nothing, if the drill does not fit the venue or the operator's role.

    Unless it is `attended`, a stand-in plays the operator.
    """
    async with DrillSession(control, record, await vet(drill, control)) as session:
        runner, steps = Runner(session, record, attended, stage or Stage()), iter(drill.steps)
        if drill.drawn:
            record.tell(Note("did", f"Seed {drill.seed}."))
        for step in steps:
            try:
                await runner.take(step)
            except PitwatchError as error:
                record.fail(step.title, str(error))
                break
        for step in steps:
            if isinstance(step.instruction, Expectation):
                record.check(step.title, "not shown", "an earlier step failed")
    if drill.drawn:
        drawn = ", ".join(f"{name} {value}" for name, value in drill.drawn)
        record.tell(Note("did", f"Drawn: {drawn}. {TO_REPEAT} {drill.seed}."))
        if attended and runner.result:  # again, as a small panel shows only the last few lines
            record.tell(Note("say", f"Result: {runner.result}"))


class Runner:
    def __init__(self, session: DrillSession, record: Record, attended: bool, stage: Stage) -> None:
        self.result: str | None = None  # of the latest stop that an operator made
        self._session = session
        self._record = record
        self._attended = attended
        self._stage = stage
        self.matched: set[int] = set()  # an event meets only one expectation
        self._onsets: dict[str, Onset] = {}  # of the clients that it has made run away
        self._incident_id = 0  # that the latest `expect incident` met

    async def take(self, step: Step) -> None:
        match self._about_the_incident(step.instruction) if step.of_incident else step.instruction:
            case Say(text):
                self._record.tell(Note("say", text))
                await self._stage.say(text)
            case Pause(seconds):
                await asyncio.sleep(seconds * self._attended)
            case Wait(seconds):
                self._tell(step, Note("waiting", f"{seconds:g} s"))
                await asyncio.sleep(seconds)
            case StandIn(Invocation(verbs.Action() as action)) if not self._attended:
                await self._act(action, step)
            case StandIn():
                pass
            case Invocation(verbs.Action() as action):
                await self._act(action, step)
            case Invocation(verb) as invocation:
                answer = await self._session.ask(verb)
                rows = f": {counted(answer.total, 'row')}" if isinstance(answer, Page) else ""
                self._tell(step, Note("did", step.text + rows, (answer, invocation)))
            case ExpectClient() as expected:
                self._met(step, await self._client(expected, step))
            case ExpectEvent() as expected:
                self._met(step, await self._event(expected, step))
            case ExpectAlert() as expected:
                self._met(step, await self._alert(expected, step))
            case ExpectIncident() as expected:
                self._met(step, await self._incident(expected, step))
            case ExpectStop() as expected:  # once it has been stopped, it is no secret
                self.result = await self._stop(expected)
                self._met(step._replace(secret=False), self.result)
            case gesture:
                await self._stage.perform(gesture)

    def _about_the_incident(self, instruction: Instruction) -> Instruction:
        if isinstance(instruction, StandIn):
            return StandIn(self._with_its_id(instruction.invocation))
        return self._with_its_id(instruction) if isinstance(instruction, Invocation) else instruction

    def _with_its_id(self, invocation: Invocation) -> Invocation:
        verb = invocation.verb
        return invocation._replace(verb=replace(verb, **{str(incident_field(verb)): self._incident_id}))

    def _tell(self, step: Step, note: Note) -> None:
        if not step.secret:
            self._record.tell(note)

    def _met(self, step: Step, evidence: str) -> None:
        self._tell(step, Note("pass", evidence))
        self._record.check(step.title, "pass", evidence)

    def _waiting_for(self, step: Step) -> None:
        note = Note("waiting", step.text)
        if self._record.notes[-1:] != [note]:
            self._tell(step, note)

    async def _act(self, action: verbs.Action, step: Step) -> None:
        if isinstance(action, verbs.Misbehave) and action.how == "runaway":
            onset = await onset_of(self._session, action.client)
            self._onsets[onset.row.id] = onset
        await self._session.act(action, send=self._stage.sender(), quietly=step.secret)

    async def _stop(self, expected: ExpectStop) -> str:
        now = await onset_of(self._session, expected.client)
        onset = self._onsets.pop(now.row.id, now)
        return await await_stop(self._session, self._record, expected, onset, attended=self._attended)

    async def _client(self, expected: ExpectClient, step: Step) -> str:
        async for _ in looks(expected.within):
            row = await self._session.row(expected.client)
            seen = f"{row.id} {', '.join(condition.seen(row) for condition in expected.conditions)}"
            if all(condition.holds(row) for condition in expected.conditions):
                return seen
            if expected.within:
                self._waiting_for(step)
        raise Unmet(f"saw {seen}{_after(expected.within)}")

    async def _client_or_efid(self, about: str | None) -> tuple[str | None, str | None]:
        efids = (await self._session.ask(verbs.Completions())).by_placeholder["EFID"] if about else []
        return (None, about) if about and about.upper() in efids else (about, None)

    async def _alert(self, expected: ExpectAlert, step: Step) -> str:
        client, efid = await self._client_or_efid(expected.about)
        async for _ in looks(expected.within):
            alerts = await self._session.alerts(expected.kind, client=client, efid=efid)
            for alert in alerts:
                if all(condition.holds(alert) for condition in expected.conditions):
                    return f"alert {alert.id}: {alert.text}"
            if expected.within:
                self._waiting_for(step)
        if not alerts:
            raise Unmet(f"saw no new {expected.kind} alert{_after(expected.within)}")
        unmet = (each.seen(alerts[0]) for each in expected.conditions if not each.holds(alerts[0]))
        raise Unmet(f"saw {', '.join(unmet)} in alert {alerts[0].id}{_after(expected.within)}")

    async def _incident(self, expected: ExpectIncident, step: Step) -> str:
        async for _ in looks(expected.within):
            rows = await self._session.incidents(expected.kind, expected.about)
            for row in rows:
                if all(condition.holds(row) for condition in expected.conditions):
                    self._incident_id = row.id
                    return f"incident {row.id} is {row.state}: {row.title}"
            if expected.within:
                self._waiting_for(step)
        if not rows:
            raise Unmet(f"saw no new {expected.kind} incident{_after(expected.within)}")
        unmet = (each.seen(rows[0]) for each in expected.conditions if not each.holds(rows[0]))
        raise Unmet(f"saw {', '.join(unmet)} in incident {rows[0].id}{_after(expected.within)}")

    async def _event(self, expected: ExpectEvent, step: Step) -> str:
        client, efid = await self._client_or_efid(expected.about)
        async for _ in looks(expected.within):
            events = await self._session.events(expected.kind, client=client, efid=efid)
            events = [event for event in events if event.seq not in self.matched]
            for event in events:
                if all(condition.holds(event) for condition in expected.conditions):
                    self.matched.add(event.seq)
                    return _told(event)
            if expected.within:
                self._waiting_for(step)
        if not events:
            raise Unmet(f"saw no new {expected.kind} event{_after(expected.within)}")
        unmet = (each.seen(events[-1]) for each in expected.conditions if not each.holds(events[-1]))
        raise Unmet(f"saw {', '.join(unmet)} in the latest such event{_after(expected.within)}")


def _told(event: EventRow) -> str:
    return event.text if (event.client or "") in event.text else f"{event.client} {event.text}"


def _after(seconds: float) -> str:
    return f" after {seconds:g} s" if seconds else ""
