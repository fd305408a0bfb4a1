"""Running a drill, step by step, until one fails. The shell and the console both run it through here."""

import asyncio

from console.drills.drill_session import DrillSession, looks
from console.drills.record import Note, Record
from console.drills.steps import (
    Drill,
    ExpectAlert,
    Expectation,
    ExpectClient,
    ExpectEvent,
    ExpectStop,
    Say,
    Step,
    Wait,
)
from console.drills.vetting import vet
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.grammar import Invocation
from mock_exchange.control.views import ClientRow, EventRow, Page

STAND_IN = "A stand-in, not a person,"
STAND_IN_AFTER_SECONDS = 3
STOPPED_FOR_SECONDS = 1.5


class Unmet(PitwatchError):
    """An expectation. The message is what was seen instead."""


async def run(
    drill: Drill, control: ControlClient, record: Record, *, attended: bool, seconds_a_word: float = 0
) -> None:
    """Raises, having changed nothing, if the drill does not fit the venue or the operator's role.

    Unless it is `attended`, a stand-in plays the operator. `seconds_a_word` gives a reader time.
    """
    async with DrillSession(control, record, await vet(drill, control)) as session:
        runner, steps = Runner(session, record, attended, seconds_a_word), iter(drill.steps)
        for step in steps:
            try:
                await runner.take(step)
            except PitwatchError as error:
                record.fail(step.title, str(error))
                break
        for step in steps:
            if isinstance(step.instruction, Expectation):
                record.check(step.title, "not shown", "an earlier step failed")


class Runner:
    def __init__(self, session: DrillSession, record: Record, attended: bool, seconds_a_word: float) -> None:
        self._session = session
        self._record = record
        self._attended = attended
        self._seconds_a_word = seconds_a_word
        self._matched: set[int] = set()  # an event meets only one expectation

    async def take(self, step: Step) -> None:
        match step.instruction:
            case Say(text):
                self._record.tell(Note("say", text))
                await asyncio.sleep(len(text.split()) * self._seconds_a_word)
            case Wait(seconds):
                self._record.tell(Note("waiting", f"{seconds:g} s"))
                await asyncio.sleep(seconds)
            case Invocation(verbs.Action() as action):
                await self._session.act(action)
            case Invocation(verb) as invocation:
                answer = await self._session.ask(verb)
                rows = f": {counted(answer.total, 'row')}" if isinstance(answer, Page) else ""
                self._record.tell(Note("did", step.text + rows, (answer, invocation)))
            case ExpectClient() as expected:
                self._met(step, await self._client(expected, step))
            case ExpectEvent() as expected:
                self._met(step, await self._event(expected, step))
            case ExpectAlert() as expected:
                self._met(step, await self._alert(expected, step))
            case ExpectStop() as expected:
                self._met(step, await self._stop(expected))

    def _met(self, step: Step, evidence: str) -> None:
        self._record.tell(Note("pass", evidence))
        self._record.check(step.title, "pass", evidence)

    def _waiting_for(self, step: Step) -> None:
        note = Note("waiting", step.text)
        if self._record.notes[-1:] != [note]:
            self._record.tell(note)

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

    async def _event(self, expected: ExpectEvent, step: Step) -> str:
        client, efid = await self._client_or_efid(expected.about)
        async for _ in looks(expected.within):
            events = await self._session.events(expected.kind, client=client, efid=efid)
            events = [event for event in events if event.seq not in self._matched]
            for event in events:
                if all(condition.holds(event) for condition in expected.conditions):
                    self._matched.add(event.seq)
                    return _told(event)
            if expected.within:
                self._waiting_for(step)
        if not events:
            raise Unmet(f"saw no new {expected.kind} event{_after(expected.within)}")
        unmet = (each.seen(events[-1]) for each in expected.conditions if not each.holds(events[-1]))
        raise Unmet(f"saw {', '.join(unmet)} in the latest such event{_after(expected.within)}")

    async def _stop(self, expected: ExpectStop) -> str:
        """Stopped is: an operator has acted, the client is blocked, and nothing of it gets in any more.

        So any control will do, and a kill without a block, or a block of the wrong underlying, will not.
        """
        session = self._session
        began, first = (await session.ask(verbs.Status())).time, await session.row(expected.client)
        self._record.tell(
            Note("waiting", f"for an operator to find it and stop it, in {expected.within:g} s")
        )
        stand_in_due, last, last_got_in = not self._attended, first, 0.0
        async for gone in looks(expected.within):
            if stand_in_due and gone >= min(STAND_IN_AFTER_SECONDS, expected.within / 4):
                stand_in_due = False
                self._record.tell(Note("say", "Nobody is operating this venue, so a stand-in does."))
                await session.act(verbs.Kill(efid=first.efid, block=True, reason="drill: the stand-in"))
            row = await session.row(first.id)
            if row.accepted != last.accepted or not row.blocked:
                last_got_in = gone
            last = row
            if gone - last_got_in >= STOPPED_FOR_SECONDS:
                acts = [e for e in await session.events(efid=row.efid) if e.operator and e.time >= began]
                if acts:
                    who = acts[-1].operator if self._attended else STAND_IN
                    took = (acts[-1].time - began).total_seconds()
                    return f"{who} stopped {row.id} after {took:.1f} s. {_cost(first, row)}"
        raise Unmet(f"nobody stopped {first.id} in {expected.within:g} s. {_cost(first, last)}")


def _cost(before: ClientRow, after: ClientRow) -> str:
    return (
        f"Meanwhile it traded {counted(after.contracts - before.contracts, 'contract')} "
        f"in {counted(after.fills - before.fills, 'fill')}, "
        f"for {money(after.premium - before.premium)} of premium."
    )


def _told(event: EventRow) -> str:
    return event.text if (event.client or "") in event.text else f"{event.client} {event.text}"


def _after(seconds: float) -> str:
    return f" after {seconds:g} s" if seconds else ""
