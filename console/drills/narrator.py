"""Sending a drill's narration to the exchange, from which everyone on the venue hears it."""

import asyncio
import secrets
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from console.drills.examiner import Examiner
from console.drills.steps import Drill
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.control import verbs
from mock_exchange.control.answers.exercises import ExerciseProgress
from mock_exchange.control.client import ControlClient

LINES_KEPT = 40
LONGEST_LINE = 2_000
SCORE_EVERY_SECONDS = 0.5


class Narrator:
    def __init__(self, drill: Drill, control: ControlClient | None) -> None:
        """It needs a connection of its own, whose closing ends the run. Without one, nobody is told."""
        self.progress = ExerciseProgress(drill.name, secrets.token_hex(8), "running")
        self._is_exercise = drill.is_exercise
        self._control = control

    async def tell(self, **changes: Any) -> ExerciseProgress:
        """Send the narration. Returns it as the exchange now has it, with any answer to the telephone."""
        self.progress = replace(self.progress, **changes)
        if self._control is None:
            return self.progress
        return await self._control.ask(verbs.Narrate(progress=self.progress, is_exercise=self._is_exercise))

    async def say(self, line: str, **changes: Any) -> None:
        await self.tell(lines=(*self.progress.lines, line[:LONGEST_LINE])[-LINES_KEPT:], **changes)

    async def keep_score(self, examiner: Examiner, ended: asyncio.Event) -> None:
        """It is never cancelled in the middle of a request, which would close the connection."""
        while not ended.is_set():
            with suppress(PitwatchError):  # the drill's own next step will say what is wrong
                await examiner.look()
                await self.tell(loss=examiner.loss, mistakes=examiner.mistakes)
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), SCORE_EVERY_SECONDS)
