"""Where a drill is shown. The runner says what happens, and a stage how it looks and how long it takes."""

import asyncio
from collections.abc import Awaitable, Callable

from console.drills.steps import Gesture
from mock_exchange.control.verb import Action

READING_SECONDS_A_WORD = 0.3  # slow, as the reader has the tables to watch too

Send = Callable[[Action], Awaitable[None]]


class Stage:
    """The plain stage, which has no screen to drive. A shell uses it."""

    def __init__(self, seconds_a_word: float = 0) -> None:
        self.run = ""  # by which the exchange knows the drill that is on it, or was last
        self._seconds_a_word = seconds_a_word

    async def say(self, text: str) -> None:
        await asyncio.sleep(len(text.split()) * self._seconds_a_word)

    async def perform(self, gesture: Gesture) -> None:
        """Does nothing, where there is no screen."""

    def sender(self) -> Send | None:
        """How the next action is to reach the exchange, if not directly."""
        return None
