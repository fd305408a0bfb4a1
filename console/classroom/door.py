"""What a trainee must give to come in: the join code, and a name."""

import asyncio
import logging
import re
import secrets
import time
import unicodedata
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from console.classroom.messages import INSTRUCTOR
from console.drills.supervision import THE_EXERCISE
from mock_exchange.basics.errors import BadInput, Refused

MAX_NAME_LENGTH = 20
FIRST_WAIT_SECONDS = 1
LONGEST_WAIT_SECONDS = 8
TURN_WITHIN_SECONDS = 30
FORGIVE_AFTER_SECONDS = 60
_ALPHABET = "ACDEFHJKLMNPRTVWXY3479"  # none that looks like another across a room

log = logging.getLogger("pitwatch")


def new_code() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(3)) for _ in range(2))


def read_name(typed: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", typed).split())
    if not name:
        raise BadInput("give a name, so that the instructor knows whose seat it is")
    if len(name) > MAX_NAME_LENGTH:
        raise BadInput(f"a name may have {MAX_NAME_LENGTH} characters")
    is_plain = all(each in " .'’-_" or unicodedata.category(each)[0] in "LMN" for each in name)
    if not (is_plain and name[0].isalnum()):
        raise BadInput("a name starts with a letter or a digit, and may also have spaces and . ' - _")
    if name.casefold() in (INSTRUCTOR, THE_EXERCISE):
        raise BadInput("the class itself uses that name; choose another")
    return name


class _Penalty(NamedTuple):
    seconds: float
    until: float


class Door:
    """After a wrong code, the next try from that address waits, for twice as long each time.

    It waits and is not refused, because a whole class may share one address. Tries that are made side by
    side wait in turn, and the right code waits like any other, so that its speed gives nothing away.
    """

    def __init__(
        self,
        code: str,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], Awaitable[None]] = asyncio.sleep,
    ) -> None:
        self._code = _bare(code)
        self._clock = clock
        self._sleep = sleep
        self._penalties: dict[str, _Penalty] = {}  # by address

    async def check(self, code: str, address: str) -> None:
        give_up_at = self._clock() + TURN_WITHIN_SECONDS
        while (penalty := self._penalties.get(address)) and penalty.until > self._clock():
            if penalty.until > give_up_at:
                raise Refused("too many wrong codes have come from your address; try again in a minute")
            await self._sleep(penalty.until - self._clock())
        if not secrets.compare_digest(_bare(code), self._code):
            self._penalise(address)
            log.warning("A wrong code came from %s.", address)
            raise Refused("that is not the join code; it is on the instructor's screen")

    def _penalise(self, address: str) -> None:
        now = self._clock()
        self._penalties = {
            each: penalty
            for each, penalty in self._penalties.items()
            if penalty.until + FORGIVE_AFTER_SECONDS > now
        }
        earlier = self._penalties.get(address)
        seconds = min(2 * earlier.seconds, LONGEST_WAIT_SECONDS) if earlier else FIRST_WAIT_SECONDS
        self._penalties[address] = _Penalty(seconds, now + seconds)


def _bare(code: str) -> bytes:
    return re.sub(r"[\s-]", "", code).upper().encode(errors="replace")
