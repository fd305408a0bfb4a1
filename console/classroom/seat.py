"""One trainee's place: a venue of their own, the login that is on it now, and the exercise that it runs."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from console.classroom.messages import Link, Result, Round, SeatRow
from console.drills import hits, library, runner
from console.drills.fresh import clients_up
from console.drills.supervision import Supervision
from console.remote.relay import Relay
from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.control import grammar, verbs
from mock_exchange.control.answers.exercises import ExerciseProgress
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess

LOOK_WITHIN_SECONDS = 2
PROBE_SECONDS = 5
DEBRIEF_WITHIN_SECONDS = 30

log = logging.getLogger("pitwatch")

Probe = Callable[[float], Awaitable[bool]]  # whether a connection answers within so many seconds


class Login(NamedTuple):
    relay: Relay
    link: Link
    probe: Probe


class Seat:
    def __init__(self, number: int, name: str, seed: int) -> None:
        """The venue starts in the background."""
        self.number = number
        self.name = name
        self.login: Login | None = None
        self._venue = ExchangeProcess(demo=True, seed=seed)
        self.folder = self._venue.folder
        self._looking = ControlClient(self.folder)
        self._problem = ""
        self._thrown: list[str] = []
        self._mended = 0  # how many of those have been ended
        self._undo: list[str] = []
        self._starting = asyncio.create_task(self._start())
        self._playing: asyncio.Task[None] | None = None
        self._supervision = Supervision()  # of the latest round

    async def _start(self) -> None:
        try:
            await asyncio.to_thread(self._venue.wait)
            async with ControlClient(self.folder) as control:
                await clients_up(control)
        except PitwatchError as error:
            self._fail(str(error))

    async def close(self, why: str) -> None:
        await self.log_out(why)
        self._starting.cancel()
        await self._abandon()
        self._looking.close()
        await asyncio.to_thread(self._venue.close)

    def _fail(self, problem: str) -> None:
        self._problem = problem
        log.error("%s: %s", self.name, problem)

    # The trainee

    @property
    def link(self) -> Link | None:
        return self.login.link if self.login and not self.login.relay.is_ending else None

    async def is_attended(self) -> bool:
        """A dropped connection can look open for a minute, so it is asked to answer."""
        if not (self.login and self.link):
            return False
        probing = asyncio.ensure_future(self.login.probe(PROBE_SECONDS))
        await asyncio.wait([probing, self.login.relay.ended], return_when=asyncio.FIRST_COMPLETED)
        probing.cancel()
        return self.link is not None and probing.done() and probing.result()

    async def log_out(self, why: str) -> None:
        if self.login:
            self.login.relay.end(why)
            await asyncio.wait([self.login.relay.ended])

    # Exercises

    @property
    def is_playing(self) -> bool:
        return self._playing is not None and not self._playing.done()

    def play(self, round_: Round, record: Callable[[Result], None]) -> None:
        self._supervision = Supervision()
        self._playing = asyncio.create_task(self._play(round_, record))

    async def stop(self) -> None:
        """Returns once the exercise has written its debrief so far, and has tidied up."""
        if self._playing and self._starting.done():
            self._supervision.call_off()
            await asyncio.wait([self._playing], timeout=DEBRIEF_WITHIN_SECONDS)
        await self._abandon()

    async def _abandon(self) -> None:
        if self._playing:
            if not self._playing.cancelling():
                self._playing.cancel()
            await asyncio.wait([self._playing])

    async def _play(self, round_: Round, record: Callable[[Result], None]) -> None:
        debrief, is_finished = None, False
        try:
            await asyncio.wait([self._starting])
            await self.mend()
            self._thrown, self._mended, self._problem = [], 0, ""
            # With no trainee connected, the venue would take the desk for the player and hide the causes.
            async with ControlClient(self.folder, trainee=self.name) as player:
                earlier = await player.ask(verbs.Exercise())
                drill = library.named(round_.exercise, round_.seed)
                await runner.conduct(drill, self.folder, self._supervision)
                latest = await player.ask(verbs.Exercise())
            if latest.run != earlier.run:
                debrief, is_finished = latest.debrief, latest.state != "stopped"
        except PitwatchError as error:
            self._fail(f"{round_.exercise} could not run: {error}")
        finally:
            record(Result(round_, self.number, self.name, debrief, is_finished, tuple(self._thrown)))

    # Hidden faults

    async def throw(self, command: str) -> str:
        verb = grammar.parse(grammar.split(command)).verb
        if not isinstance(verb, verbs.Fault | verbs.Misbehave):
            raise BadInput(f"only fault and misbehave can be thrown at a seat, not {verb.name}")
        if not self._starting.done():
            raise Refused(f"{self.name}'s venue is still starting")
        async with ControlClient(self.folder) as control:
            warrants = await hits.warrants_for(verb, control)
            outcome = await control.ask(verb)
        if outcome.done:
            self._supervision.warrants += warrants
            self._thrown.append(command)
            self._undo += filter(None, [outcome.undo])
        return outcome.text

    async def mend(self) -> bool:
        """Ends the faults that were thrown, and says whether there were any."""
        undo, self._undo, self._mended = self._undo, [], len(self._thrown)
        async with ControlClient(self.folder) as control:
            for command in reversed(undo):
                with suppress(Refused):  # it has run out by itself
                    await control.ask(grammar.parse(grammar.split(command)).verb)
        return bool(undo)

    # For the instructor

    async def row(self) -> SeatRow:
        status, exercise, problem = None, ExerciseProgress(), self._problem
        if self._starting.done():
            try:
                status = await self._looking.ask(verbs.Status(), LOOK_WITHIN_SECONDS)
                exercise = await self._looking.ask(verbs.Exercise(), LOOK_WITHIN_SECONDS)
            except PitwatchError:
                problem = problem or "the venue is not answering"
        return SeatRow(
            key=str(self.number),
            number=self.number,
            name=self.name,
            link=self.link,
            folder=str(self.folder),
            problem=problem,
            is_starting=not self._starting.done(),
            is_playing=self.is_playing,
            banner=_banner(status) if status else "",
            is_loud=bool(status and status.active),
            exercise=replace(exercise, lines=(), debrief=None),
            thrown=tuple(self._thrown),
            mended=self._mended,
        )


def _banner(status: VenueStatus) -> str:
    incident = (status.banner and status.banner.incident) or status.incident
    if incident:
        return incident.title
    return status.banner.text if status.banner else ""
