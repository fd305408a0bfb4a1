"""The SSH server's line to the exchange: it follows the operators' keys, and has their logins recorded."""

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Self

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.control.answers.status import Identity
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs.access import Keyring, Keys, RecordAccess

MAX_NOTES_WAITING = 1_000
RETRY_AFTER_SECONDS = 0.5

log = logging.getLogger("pitwatch")


class Operators:
    def __init__(self, folder: Path, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._keyring = Keyring(0, [], {})
        self._notes: asyncio.Queue[RecordAccess] = asyncio.Queue(MAX_NOTES_WAITING)
        # Two, because a request for the keys is not answered until they change.
        self._for_keys, self._for_notes = ControlClient(folder), ControlClient(folder)

    async def __aenter__(self) -> Self:
        self._keyring = await self._for_keys.ask(Keys())
        self._tasks = [asyncio.create_task(job) for job in (self._follow_keys(), self._send_notes())]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        self._for_keys.close()
        self._for_notes.close()

    def holder(self, name: str, key: str) -> Identity | None:
        holder = self._keyring.holders.get(key)
        return holder if holder and holder.name == name else None

    def record(self, note: RecordAccess) -> None:
        try:
            self._notes.put_nowait(note)
        except asyncio.QueueFull:
            log.warning("not recorded: %s %s", note.who.name, note.text)

    async def all_recorded(self) -> None:
        await self._notes.join()

    async def _follow_keys(self) -> None:
        while True:
            try:
                self._keyring = await self._for_keys.ask(Keys(known=self._keyring.edition))
            except PitwatchError:
                await asyncio.sleep(RETRY_AFTER_SECONDS)
            self._on_change()

    async def _send_notes(self) -> None:
        while True:
            note = await self._notes.get()
            try:
                await self._for_notes.ask(note)
            except PitwatchError as error:
                log.warning("not recorded: %s %s (%s)", note.who.name, note.text, error)
            self._notes.task_done()
