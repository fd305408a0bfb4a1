"""Runs what the operator asked for, and says why if it is refused."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from inspect import isawaitable

from console.tui.widgets.notice import Notice
from mock_exchange.basics.errors import PitwatchError

_BRIEFLY_SECONDS = 0.2

Step = Callable[[], object]  # a plain function, or an `async` one if it has to ask the exchange


class Tasks:
    def __init__(self, notice: Notice, on_done: Callable[[], None]) -> None:
        self.running = 0
        self._notice = notice
        self._on_done = on_done

    def attempt(self, step: Step) -> None:
        self._notice.dismiss()
        with self._reporting():
            if isawaitable(rest := step()):
                self.running += 1
                self._notice.run_worker(self._finish(rest))
        self._on_done()

    async def unless_slow(self, work: Awaitable[object], meanwhile: str) -> None:
        """Let keys wait for the work only briefly.

        If it takes longer, say so and finish it in the background.
        """
        finished = asyncio.Event()

        async def finish() -> None:
            with self._reporting():
                await work
            finished.set()

        self._notice.run_worker(finish())
        with suppress(TimeoutError):
            await asyncio.wait_for(finished.wait(), _BRIEFLY_SECONDS)
        if not finished.is_set():
            self._notice.tell(meanwhile)

    async def _finish(self, rest: Awaitable[object]) -> None:
        try:
            with self._reporting():
                await rest
        finally:
            self.running -= 1
        self._on_done()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except PitwatchError as error:
            self._notice.refuse(str(error))
