"""The console's line to the exchange: it polls, and knows when what it has is stale."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from mock_exchange.basics.errors import Unreachable
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verb import Verb

T = TypeVar("T")


class Link:
    PATIENCE_SECONDS = 1.0  # a slower answer is still welcome, but the screen owns up meanwhile
    TIMEOUT_SECONDS = 30.0

    def __init__(self, client: ControlClient, on_stale: Callable[[], None]) -> None:
        self.stale: str | None = None  # why, if it is
        self._client = client
        self._on_stale = on_stale
        self._wanted = asyncio.Event()

    async def ask(self, verb: Verb[T]) -> T:
        loop = asyncio.get_running_loop()
        overdue = loop.call_later(self.PATIENCE_SECONDS, self.give_up, "the exchange is not answering")
        try:
            return await self._client.ask(verb, timeout=self.TIMEOUT_SECONDS)
        except Unreachable as error:
            self.give_up(str(error))
            raise
        finally:
            overdue.cancel()

    def give_up(self, why: str) -> None:
        self.stale = why
        self._on_stale()

    def wake(self) -> None:
        """Poll now, not at the next tick."""
        self._wanted.set()

    async def poll(self, load: Callable[[], Awaitable[None]], interval: Callable[[], float]) -> None:
        while True:
            self._wanted.clear()
            with suppress(Unreachable):
                await load()
            with suppress(TimeoutError):
                async with asyncio.timeout(interval()):
                    await self._wanted.wait()
