"""Asks the exchange again and again, and knows when what the console shows is stale."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, TypeVar

from mock_exchange.basics.errors import Refused, Unreachable
from mock_exchange.control import verbs
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.answers.status import Names, VenueStatus
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verb import Verb

T = TypeVar("T")
_NOW_AND_THEN = timedelta(seconds=5)


def _may_take_long(verb: Verb[Any]) -> bool:
    return verb.waits or (isinstance(verb, verbs.TableVerb) and verb.window.limit is None)


class Poller:
    PATIENCE_SECONDS = 1.0  # a slower answer is still welcome, but the screen says STALE meanwhile
    TIMEOUT_SECONDS = 30.0

    def __init__(self, client: ControlClient, on_change: Callable[[], None]) -> None:
        """`on_change` is called after each poll, and when the screen goes stale."""
        self.status: VenueStatus | None = None
        self.names = Names({})
        self.stale: str | None = None  # why the screen is stale, if it is
        self._has_names = False
        self._looked_around: datetime | None = None
        self._client = client
        self._on_change = on_change
        self._wanted = asyncio.Event()
        self._polled = asyncio.Event()

    async def ask(self, verb: Verb[T], *, slow: bool = False) -> T:
        """A `slow` verb does its work in this process, so its delay is no sign of a stale screen."""
        if _may_take_long(verb):  # the screen goes on meanwhile
            async with self._client.another() as client:
                return await client.ask(verb, timeout=self.TIMEOUT_SECONDS)
        overdue = asyncio.create_task(self._watch(self.TIMEOUT_SECONDS if slow else self.PATIENCE_SECONDS))
        try:
            return await self._client.ask(verb, timeout=self.TIMEOUT_SECONDS)
        except Unreachable as error:
            self._go_stale(str(error))
            raise
        finally:
            overdue.cancel()

    async def load_names(self) -> None:
        self.names = await self.ask(verbs.Completions())
        self._has_names = True

    def forget_names(self) -> None:
        """Ask for them again at the next poll."""
        self._has_names = False

    def wake(self) -> None:
        """Poll now, not at the next tick."""
        self._wanted.set()

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait for a condition, looking again after each poll."""
        while not condition():
            await self._polled.wait()

    async def run(
        self, load: Callable[[VenueStatus], Awaitable[None]], interval: Callable[[], float]
    ) -> None:
        """`load` fetches whatever the screen needs besides the status."""
        while True:
            self._wanted.clear()
            await self._poll(load)
            with suppress(TimeoutError):
                async with asyncio.timeout(interval()):
                    await self._wanted.wait()
            if not self._wanted.is_set():  # or a key would wait for it
                await self._look_around()

    async def _look_around(self) -> None:
        """Refresh the names, which a reload may change, and the market, which is measured on demand."""
        now, last = self.status and self.status.time, self._looked_around
        if now and not self.stale and (last is None or abs(now - last) >= _NOW_AND_THEN):
            self._looked_around = now
            with suppress(Refused, Unreachable):  # the next poll says so
                await self.load_names()
                await self.ask(verbs.Market(window=Window(limit=0)))

    async def _poll(self, load: Callable[[VenueStatus], Awaitable[None]]) -> None:
        try:
            if self.stale or not self._has_names:
                await self.load_names()
            self.status = await self.ask(verbs.Status())
            await load(self.status)
            self.stale = None
        except (Refused, Unreachable) as error:
            self.stale = str(error)
        self._on_change()
        self._polled.set()
        self._polled.clear()

    async def _watch(self, patience: float) -> None:
        """Mark the screen stale if the exchange is silent.

        One that is busy with a long answer is not silent.
        """
        replies = None
        while replies != self._client.replies:
            replies = self._client.replies
            await asyncio.sleep(patience)
        self._go_stale("the exchange is not answering")

    def _go_stale(self, why: str) -> None:
        self.stale = why
        self._on_change()
