"""Who may come in, and whether there is room. It follows the exchange's keys, and reports back to it."""

from __future__ import annotations

import asyncio
import logging
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from console.remote.ssh.messages import Settings
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.basics.text import counted
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs.access import Keyring, Keys, Note
from mock_exchange.control.views import Identity

if TYPE_CHECKING:
    from console.remote.ssh.caller import Caller

MAX_NOTES_WAITING = 1_000
RETRY_AFTER_SECONDS = 0.5
CLOSE_WITHIN_SECONDS = 8

log = logging.getLogger("pitwatch")


class Door:
    """A login takes a place. A connection without one only waits, and may be sent away to make room."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = settings.limits
        self.callers: list[Caller] = []  # oldest first, and each until its last login has ended
        self._keyring = Keyring(0, [], {})
        self._notes: asyncio.Queue[Note] = asyncio.Queue(MAX_NOTES_WAITING)

    async def __aenter__(self) -> Self:
        folder = Path(self.settings.data)
        watcher, clerk = self._clients = ControlClient(folder), ControlClient(folder)
        self._keyring = await watcher.ask(Keys())
        self._tasks = [asyncio.create_task(job) for job in (self._follow(watcher), self._report(clerk))]
        return self

    async def __aexit__(self, *_: object) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSE_WITHIN_SECONDS):
                await asyncio.gather(
                    *(each.dismiss("the exchange is shutting down") for each in self.callers)
                )
                await self._notes.join()
        for task in self._tasks:
            task.cancel()
        for client in self._clients:
            client.close()

    def holder(self, name: str, key: str) -> Identity | None:
        holder = self._keyring.holders.get(key)
        return holder if holder and holder.name == name else None

    def arrive(self, caller: Caller) -> None:
        self.callers.append(caller)
        self.thin_out()

    def thin_out(self) -> None:
        """Refusing the newcomer would let a few idle sockets lock the desk out.

        So one goes from the address that has most waiting: a stranger before an operator, and the oldest.
        """
        waiting = [caller for caller in self.callers if caller.waiting]
        if len(waiting) > self.limits.unauthenticated:
            crowd = Counter(caller.address for caller in waiting)
            chosen = max(waiting, key=lambda caller: (crowd[caller.address], caller.operator is None))
            chosen.hang_up("too many connections are waiting to log in")

    def check_room(self, operator: Identity | None) -> None:
        """For an operator, or else a guest. Raises `Refused`."""
        guests = operator is None
        taken = sum(len(caller.logins) for caller in self.callers if (caller.operator is None) == guests)
        places = self.limits.guests if guests else self.limits.logins
        if operator and operator.role != "desk":
            places -= places // 4  # the last quarter is kept for those who can lift a block
        if taken >= places and guests:
            raise Refused(
                f"the demo is full, with {counted(taken, 'guest')}; "
                f"try again within {self.limits.guest_minutes:g} min"
            )
        if taken >= places:
            raise Refused(f"the server is full, with {counted(taken, 'login')}; try again later")

    def record(self, note: Note) -> None:
        try:
            self._notes.put_nowait(note)
        except asyncio.QueueFull:
            log.warning("not recorded: %s %s", note.who.name, note.text)

    async def _follow(self, exchange: ControlClient) -> None:
        while True:
            try:
                self._keyring = await exchange.ask(Keys(known=self._keyring.edition))
            except PitwatchError:
                await asyncio.sleep(RETRY_AFTER_SECONDS)
            for caller in list(self.callers):
                caller.check_key()

    async def _report(self, exchange: ControlClient) -> None:
        while True:
            note = await self._notes.get()
            try:
                await exchange.ask(note)
            except PitwatchError as error:
                log.warning("not recorded: %s %s (%s)", note.who.name, note.text, error)
            self._notes.task_done()
