"""The seats of a class, who may have which, and the rounds that they play together."""

import asyncio
import logging
from collections.abc import Mapping
from itertools import count

from console.classroom.door import Door, read_name
from console.classroom.messages import Link, Result, Round, Settings
from console.classroom.seat import Login, Probe, Seat
from console.drills import library
from console.remote.capacity import LoginSlots
from console.remote.messages import LoginRequest, Trainee
from console.remote.relay import Relay, Send
from console.remote.terminal import Size
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted, unknown
from mock_exchange.config.model import Ssh

ENDED = "the class has ended"
JOIN_WITHIN_SECONDS = 300  # a person has to find the code and type it
PENDING_A_SEAT = 8  # a browser loads the page over six connections, and a class arrives all at once

log = logging.getLogger("pitwatch")


class NameTaken(Refused):
    """The name is that of a trainee who is away. Whoever gave it may be that trainee, or a namesake."""


class Room:
    def __init__(self, settings: Settings) -> None:
        self.door = Door(settings.code)
        self.limits = Ssh(
            guests=settings.seats,
            unauthenticated=max(Ssh().unauthenticated, PENDING_A_SEAT * settings.seats),
            login_seconds=JOIN_WITHIN_SECONDS,
        )
        self.slots = LoginSlots(self.limits)
        self.seats: dict[int, Seat] = {}  # by number
        self.round: Round | None = None
        self.results: list[Result] = []
        self._settings = settings
        self._numbers = count(1)
        self._is_open = True

    # Coming and going

    async def seat_for(self, typed_name: str, *, is_returning: bool) -> Seat:
        """The seat for someone who gave the right code.

        Raises `NameTaken`, unless they say the name is theirs.
        """
        name = read_name(typed_name)
        seat = next((each for each in self.seats.values() if each.name.casefold() == name.casefold()), None)
        if seat is None:
            return self._add(name)
        if await seat.is_attended():
            raise BadInput(f"{seat.name} is connected now; close that console first, or give another name")
        if not is_returning:
            raise NameTaken(f"{seat.name} has a seat already")
        await seat.log_out(f"{seat.name} has come back on another connection")
        return seat

    def log_in(
        self, seat: Seat, link: Link, probe: Probe, environment: Mapping[str, str], size: Size, send: Send
    ) -> Relay:
        if not self._is_open or seat.number not in self.seats:
            raise Refused("the seat has gone")
        if seat.link:
            raise Refused(f"{seat.name} has just come back on another connection")
        request = LoginRequest(Trainee(seat.name, str(seat.folder)), [], in_browser=link == "web")
        relay = Relay(request, "guest", self.slots, environment, size, send)
        how = "in a browser" if link == "web" else "over SSH"
        log.info("%s %s %s.", seat.name, "came back" if seat.login else "joined", how)
        relay.ended.add_done_callback(lambda _: log.info("%s is away.", seat.name))
        seat.login = Login(relay, link, probe)
        return relay

    def _add(self, name: str) -> Seat:
        if not self._is_open:
            raise Refused(ENDED)
        if len(self.seats) >= self._settings.seats:
            log.warning("%s was turned away, because the class is full.", name)
            raise Refused(
                f"the class is full, with {counted(len(self.seats), 'seat')}; the instructor can free one"
            )
        try:
            seat = Seat(next(self._numbers), name, self._settings.seed)
        except OSError as error:
            log.error("No venue could be started for %s: %s", name, error)
            raise Refused("the server cannot start another venue; tell the instructor") from None
        if self.round and self._playing():  # a latecomer plays it from its start
            seat.play(self.round, self.results.append)
        self.seats[seat.number] = seat
        return seat

    def seat(self, number: int) -> Seat:
        if number not in self.seats:
            raise Refused(f"seat {number} has been freed")
        return self.seats[number]

    async def free(self, number: int) -> str:
        seat = self.seats.pop(self.seat(number).number)
        await seat.close("the instructor has freed your seat")
        return f"Freed {seat.name}'s seat."

    async def close(self) -> None:
        self._is_open = False
        await asyncio.gather(*(seat.close(ENDED) for seat in self.seats.values()))

    # Rounds

    def start(self, exercise: str) -> str:
        """Every seat gets the same draws, and each round different ones."""
        if exercise not in library.exercises():
            raise BadInput(unknown("exercise", exercise, library.exercises()))
        if not self.seats:
            raise Refused("nobody has joined yet")
        if self.round and (playing := self._playing()):
            raise Refused(
                f"{self.round.exercise} is still running at {counted(len(playing), 'seat')}; X stops it"
            )
        played = self.round.number if self.round else 0
        self.round = Round(played + 1, exercise, self._settings.seed + played)
        for seat in self.seats.values():
            seat.play(self.round, self.results.append)
        return f"Started {exercise} at {counted(len(self.seats), 'seat')}."

    async def stop(self) -> str:
        playing = self._playing()
        await asyncio.gather(*(seat.stop() for seat in playing))
        return f"Stopped the exercise at {counted(len(playing), 'seat')}."

    def _playing(self) -> list[Seat]:
        return [seat for seat in self.seats.values() if seat.is_playing]
