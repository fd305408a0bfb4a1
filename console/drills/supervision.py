"""What an instructor can do to an exercise while it runs: add trouble of their own, or stop it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from console.drills.hits import Warrant
from mock_exchange.basics.errors import PitwatchError

THE_EXERCISE = "the exercise"  # who takes its steps, on the audit trail of a class


class CalledOff(PitwatchError):
    """The instructor has stopped the exercise. Unlike one that is cancelled, it still gets its debrief."""


class Supervision:
    def __init__(self) -> None:
        self.warrants: list[Warrant] = []  # for whatever the instructor's own faults give cause to stop
        self._is_called_off = False
        self._step: asyncio.Timeout | None = None

    def call_off(self) -> None:
        if self._step and not self._is_called_off:
            self._step.reschedule(0)
        self._is_called_off = True

    @asynccontextmanager
    async def step(self) -> AsyncIterator[None]:
        """Raises `CalledOff` out of whatever the step is waiting for."""
        try:
            async with asyncio.timeout(0 if self._is_called_off else None) as self._step:
                yield
        except TimeoutError:
            raise CalledOff("the instructor stopped it") from None
        finally:
            self._step = None
